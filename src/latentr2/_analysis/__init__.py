"""The measures for a user's own data: from a formula and a table, or from a statsmodels fit."""
