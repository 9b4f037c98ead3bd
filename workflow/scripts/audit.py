import pandas as pd

from latentr2._files import read_json, write_csv
from latentr2._reproduction.audit.additions import ranking, ranking_by_setting
from latentr2._reproduction.audit.run import audit
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.published import Claims
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    params, files, output = snakemake.params, snakemake.input, snakemake.output
    details = pd.read_parquet(files.details)
    found = audit(
        published=params.published,
        claims=Claims.of(params.claims),
        cells=list(map(Cell.from_dict, params.cells)),
        details=details,
        limits=pd.read_csv(files.limits),
        records=list(map(read_json, files.records)),
        refits=read_json(files.refits),
        own_penalties=params.penalties,
    )
    found.write(output.audit, output.findings)
    write_csv(output.ranking, ranking(details, params.penalties))
    write_csv(output.by_setting, ranking_by_setting(details, params.penalties))
