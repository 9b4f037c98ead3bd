import pandas as pd

from latentr2._reproduction.figures.penalties import exact_penalty_figure, penalty_figure
from latentr2._reproduction.figures.style import save
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    penalties, output = snakemake.params.penalties, snakemake.output
    save(penalty_figure(penalties), output.candidates)
    save(exact_penalty_figure(pd.read_csv(snakemake.input.limits), penalties), output.exact)
