from latentr2._pipeline.job import job
from latentr2._simulation.tally import tally_files

with job(snakemake.rule, snakemake.log, snakemake.output):
    part = range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    tally_files(snakemake.input, snakemake.params.penalties, part).write(snakemake.output[0])
