"""The R² measures: their formulas, their registry and their population limits."""
