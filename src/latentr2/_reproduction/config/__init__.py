"""The settings of a run: reading, checking and typing the config."""
