import pandas as pd

from latentr2._reproduction.figures.simulation import design_figure
from latentr2._reproduction.figures.style import Palette, save
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    details = pd.read_parquet(snakemake.input[0])
    details = details[details.design == snakemake.wildcards.design]
    for kind, files in snakemake.output.items():
        save(design_figure(kind, details, Palette(snakemake.params.penalties)), files)
