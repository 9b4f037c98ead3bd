from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.simulation.kernel import load_kernel

with job(snakemake.rule, snakemake.log, snakemake.output):
    load_kernel()
