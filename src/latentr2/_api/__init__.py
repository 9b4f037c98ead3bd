"""The public functions for your own data, and the objects that they return."""
