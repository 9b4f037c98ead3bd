"""The simulation: design → draw → fit → store → summarize."""
