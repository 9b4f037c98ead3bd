from latentr2._reproduction.audit.robustness import read_verdicts
from latentr2._reproduction.figures.robustness import verdict_grid
from latentr2._reproduction.figures.style import save
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    save(verdict_grid(read_verdicts(snakemake.input[0])), snakemake.output)
