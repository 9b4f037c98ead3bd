"""Regression models for a categorical response, fitted by maximum likelihood.

Read the modules in this order:

- `links`: the distribution functions F.
- `model`: what a model is, and what a family must provide.
- `families`: the cumulative, continuation-ratio, adjacent-category and multinomial families.
- `likelihood`: from a family's derivatives to those in the parameters.
- `newton`: the search for the maximum.
- `fitter`: a whole fit, with `basis` for its coordinates and `separation` for infinite estimates.
- `model_fit`: the result, with its covariances and predictions.
- `quadrature` and `random_intercept`: the likelihood with groups, and its maximum.

`counts` and `status` stand apart. The simulation's stored fits are summarized with these two and
`links` alone, so an edit to the fitter reruns no summary.

Throughout, there are n observations, r categories and q slopes, and y holds the categories'
numbers, from 0 to r − 1.
"""
