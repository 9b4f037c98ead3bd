import pandas as pd

from latentr2._figures.panels import design_figure
from latentr2._figures.penalties import exact_penalty_figure, penalty_figure
from latentr2._figures.style import Palette, save
from latentr2._pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    own, figures = snakemake.params.penalties, dict(snakemake.output.items())
    save(penalty_figure(own), figures.pop("candidates"))
    save(exact_penalty_figure(pd.read_csv(snakemake.input.limits), own), figures.pop("exact"))
    details = pd.read_parquet(snakemake.input.details)
    for name, files in figures.items():
        design, kind = name.split("_", 1)
        save(design_figure(kind, details[details.design == design], Palette(own)), files)
