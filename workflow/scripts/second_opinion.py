import pandas as pd

from latentr2._files import read_json, write_json
from latentr2._reproduction.audit.second_opinion import refit_simulation, refit_study
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    params, files = snakemake.params, snakemake.input
    cells = list(map(Cell.from_dict, params.cells))
    refits = list(refit_simulation(cells, files.chunks, params.seed, params.replications))
    for record, data in zip(map(read_json, files.records), files.data, strict=True):
        if not record["problem"]:
            refits += refit_study(record, pd.read_parquet(data))
    write_json(snakemake.output[0], refits)
