"""Links, Newton's method, separation, and the families of models."""
