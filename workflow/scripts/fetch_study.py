from pathlib import Path

from latentr2._files import write_json
from latentr2._pipeline.job import job
from latentr2._studies.fetch import fetch

with job(snakemake.rule, snakemake.log, snakemake.output):
    record, params = Path(snakemake.output[0]), snakemake.params
    source = fetch(snakemake.wildcards.study, params.settings, record, params.attempt)
    write_json(record, source)
    print(source.get("problem", "Fetched."))
