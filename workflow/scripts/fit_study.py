from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.pipeline.study_job import run_study

with job(snakemake.rule, snakemake.log, snakemake.output):
    name, params = snakemake.wildcards.study, snakemake.params
    inputs = snakemake.input[0], params.downloads
    run_study(name, params.settings, params.printed, *inputs, **snakemake.output)
