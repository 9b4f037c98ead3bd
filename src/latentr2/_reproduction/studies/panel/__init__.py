"""Finding the boar-taint panel's data in files whose names and layout we have not seen.

The one way in is `search.load_panel`. It returns a row for each sample, with androstenone (AN),
skatole (SK) and the panel's mean rating, or it refuses and says which config key would settle it.

- `columns` reads a column as numbers, and says what its name suggests.
- `reshape` brings the tables to one row a sample.
- `candidates` lists what could be each of the three variables.
- `fingerprint` finds the candidates that give the paper's printed linear model.
- `search` chooses by the names, and weighs that choice against the fingerprint's.
"""
