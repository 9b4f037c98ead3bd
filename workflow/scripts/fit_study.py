from latentr2._pipeline.job import job
from latentr2._pipeline.study_job import run_study

with job(snakemake.rule, snakemake.log, snakemake.output):
    name, params = snakemake.wildcards.study, snakemake.params
    run_study(name, params.settings, params.printed, snakemake.input[0], **snakemake.output)
