from pathlib import Path

from latentr2._files import write_json
from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.studies.fetch import fetch

with job(snakemake.rule, snakemake.log, snakemake.output):
    name, params = snakemake.wildcards.study, snakemake.params
    source = fetch(name, params.settings, Path(params.downloads), params.attempt)
    write_json(snakemake.output[0], source)
    print(source.get("problem", "Fetched."))
