from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.simulation.inventory import write_last_run
from latentr2._reproduction.simulation.summary import merge, summarize_files

with job(snakemake.rule, snakemake.log, snakemake.output):
    params, parts, output = snakemake.params, snakemake.input.parts, snakemake.output
    if parts[0].endswith(".npz"):
        summary = merge(parts)
    else:
        summary = summarize_files(parts, params.penalties, params.replications, params.calibrated)
    summary.write(output.summary, output.outcomes, output.details)
    write_last_run(output.last_run, params.seed, list(map(Cell.from_dict, params.cells)))
