from latentr2._files import write_csv
from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.simulation.stress_advice import advice_table

with job(snakemake.rule, snakemake.log, snakemake.output):
    params = snakemake.params
    write_csv(snakemake.output[0], advice_table(params.seed, params.replications))
