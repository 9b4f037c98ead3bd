"""What follows from the values that a paper prints about a model."""
