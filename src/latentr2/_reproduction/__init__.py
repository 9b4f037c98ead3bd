"""Everything about Ugba & Gertheiss (2023): its simulation, its data and our audit of it.

The other subpackages form the library, which never imports this one.
"""
