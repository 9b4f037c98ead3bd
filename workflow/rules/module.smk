rule all:
    """The default run, as a target that a parent workflow can ask for. See ../Snakefile."""
    input:
        *EVERYTHING,
    message:
        "Done"
