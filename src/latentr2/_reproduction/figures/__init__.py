"""The figures. They read summaries, never fits."""
