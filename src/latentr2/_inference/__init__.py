"""What follows from a fitted model: intervals, tests, checks and refits."""
