"""R's formulas: from a formula and a table to a response and a model matrix.

`model_data.evaluate` is the way in. `syntax` parses the text into a tree, and `terms` expands that
into the model's terms. `expressions` computes each variable, with the functions that `functions`
and `factors` define on the kinds of value in `values`. `matrix` codes the variables as columns, and
`response` and `weighting` settle the response and the weights.

The contract: a formula gives the rows and the model that it gives in R, or a refusal, or a warning
that names the difference. docs/formulas.md lists those. Nothing in a formula is ever executed.
"""
