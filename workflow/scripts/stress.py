import pandas as pd

from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.report.stress_page import write_stress_report

with job(snakemake.rule, snakemake.log, snakemake.output):
    files, output = snakemake.input, snakemake.output
    tables = pd.read_parquet(files.details), pd.read_csv(files.outcomes), pd.read_csv(files.advice)
    write_stress_report(snakemake.params.settings, *tables, output.page, output.table, output.map)
