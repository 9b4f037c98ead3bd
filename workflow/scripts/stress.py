import pandas as pd

from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.report.stress_page import write_stress_report

with job(snakemake.rule, snakemake.log, snakemake.output):
    files, output = snakemake.input, snakemake.output
    details, outcomes = pd.read_parquet(files.details), pd.read_csv(files.outcomes)
    write_stress_report(
        snakemake.params.settings, details, outcomes, output.page, output.table, output.map
    )
