"""R's formulas: from a formula and a table to a response and a model matrix."""
