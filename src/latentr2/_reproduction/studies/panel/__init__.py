"""Finding the boar-taint panel's data in files whose names and layout we have not seen.

`reshape` brings the tables to one row a sample. `candidates` lists what could be androstenone,
skatole and the rating. `by_name` and `fingerprint` each choose among these, and `search` decides.
"""
