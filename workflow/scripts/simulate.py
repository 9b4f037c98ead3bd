from pathlib import Path

from latentr2._config.design import Cell
from latentr2._pipeline.job import job
from latentr2._simulation.chunk import simulate

with job(snakemake.rule, snakemake.log, snakemake.output):
    task, span = snakemake.params.task, snakemake.wildcards
    cell, path = Cell.from_dict(task["cell"]), Path(snakemake.output[0])
    simulate(cell, task["seed"], int(span.first), int(span.last), path)
