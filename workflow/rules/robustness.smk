from latentr2._reproduction.config.settings import variants
from latentr2._files import fingerprint

VARIANTS = variants(settings)
# Changes with all that decides which fits the variants need.
VARIANTS_KEY = fingerprint(
    [settings[key] for key in ("seed", "replications", "robustness")]
    + [cell_dicts("simulation")]
)


rule robustness:
    """Judge the paper's claims under other seeds and readings. Not in the default run."""
    input:
        "results/robustness/verdicts.csv",
        "results/robustness/verdicts.png",
        "results/robustness/verdicts.pdf",
        "results/report.html",
        lambda w: [path for v in VARIANTS for path in fit_files(v.suite.name)],
    message:
        "Done"


rule judge_variants:
    """Give each claim about the simulation its outcome under each seed and reading."""
    input:
        [f"results/{variant.suite.name}/details.parquet" for variant in VARIANTS],
    output:
        verdicts="results/robustness/verdicts.csv",
        done=touch(f"results/robustness/{VARIANTS_KEY}.done"),
    log:
        "results/logs/robustness/judge_variants.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=lambda w, threads: 200 + 150 * threads,
        runtime=10,
    params:
        variants=[(v.kind, v.name, v.title) for v in VARIANTS],
        paper=published["simulation"],
        claims=asdict(or_exit(load_claims)),
        cells=cell_dicts("simulation"),
        code=code_digest("_reproduction.audit.robustness"),
    message:
        "Judging the claims under other seeds and readings"
    script:
        "../scripts/judge_variants.py"


rule robustness_figure:
    input:
        rules.judge_variants.output.verdicts,
    output:
        figure("results/robustness/verdicts", "robustness", "Audit"),
    log:
        "results/logs/robustness/figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        code=code_digest("_reproduction.figures.robustness"),
    message:
        "Drawing the claims against the seeds and readings"
    script:
        "../scripts/robustness_figure.py"


# Asked here, because under a storage provider exists() fails inside an input function.
VARIANTS_JUDGED = all(exists(path) for path in rules.judge_variants.output)
