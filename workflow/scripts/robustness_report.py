from pathlib import Path

from latentr2._files import write_text
from latentr2._reproduction.audit.robustness import read_verdicts
from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.report.robustness_page import robustness_page

with job(snakemake.rule, snakemake.log, snakemake.output):
    verdicts, figure = read_verdicts(snakemake.input.verdicts), Path(snakemake.input.figure)
    write_text(snakemake.output[0], robustness_page(verdicts, figure, snakemake.params.table1))
