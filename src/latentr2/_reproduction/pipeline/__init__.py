"""What the Snakemake workflow needs from the package. Nothing here imports Snakemake."""
