from latentr2._reproduction.audit.robustness import judge_variants, write_verdicts
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.config.published import Claims
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    params = snakemake.params
    verdicts = judge_variants(
        variants=params.variants,
        summaries=snakemake.input,
        claims=Claims.of(params.claims).simulation,
        paper=params.paper,
        cells=list(map(Cell.from_dict, params.cells)),
        processes=snakemake.threads,
    )
    write_verdicts(snakemake.output.verdicts, verdicts)
