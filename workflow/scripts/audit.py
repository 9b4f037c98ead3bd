import pandas as pd

from latentr2._audit.ranking import ranking
from latentr2._audit.run import audit
from latentr2._config.design import Cell
from latentr2._files import read_json, write_csv
from latentr2._pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    params, files = snakemake.params, snakemake.input
    details = pd.read_parquet(files.details)
    findings = audit(
        published=params.published,
        claims=params.claims,
        cells=list(map(Cell.from_dict, params.cells)),
        details=details,
        limits=pd.read_csv(files.limits),
        records=list(map(read_json, files.records)),
        refits=read_json(files.refits),
    )
    write_csv(snakemake.output.audit, findings)
    write_csv(snakemake.output.ranking, ranking(details))
