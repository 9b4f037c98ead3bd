from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.pipeline.publish import publish

with job(snakemake.rule, snakemake.log, snakemake.output):
    params = snakemake.params
    publish(params.settings, params.revision, params.table1, snakemake.input, **snakemake.output)
