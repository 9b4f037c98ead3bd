import pandas as pd

from latentr2._reproduction.figures.simulation import design_figure
from latentr2._reproduction.figures.style import Palette, save
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    details, palette = pd.read_parquet(snakemake.input.details), Palette(snakemake.params.penalties)
    for name, files in snakemake.output.items():
        design, kind = name.split("_", 1)
        save(design_figure(kind, details[details.design == design], palette), files)
