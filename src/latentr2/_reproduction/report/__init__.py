"""The HTML reports, and the studies' tables in HTML and LaTeX."""
