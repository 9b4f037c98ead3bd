"""One result as console text, tables, a sentence, plots, a page or a file."""
