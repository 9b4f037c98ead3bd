"""Studies of real data: fetch → prepare → fit. Every study takes the same steps."""
