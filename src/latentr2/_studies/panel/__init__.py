"""Finding the boar-taint panel's data in files whose names and layout we have not seen.

tables → layouts (one row a sample) → choices of three variables → the names or the fingerprint
"""
