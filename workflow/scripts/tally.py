from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.simulation.tally import tally_files

with job(snakemake.rule, snakemake.log, snakemake.output):
    part = range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    params = snakemake.params
    tally = tally_files(snakemake.input.chunks, params.penalties, part, params.calibrated)
    tally.write(snakemake.output[0])
