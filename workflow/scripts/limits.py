from latentr2._files import write_csv
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.simulation.limits import limits

with job(snakemake.rule, snakemake.log, snakemake.output):
    cells = list(map(Cell.from_dict, snakemake.params.cells))
    write_csv(snakemake.output[0], limits(cells, snakemake.params.penalties))
