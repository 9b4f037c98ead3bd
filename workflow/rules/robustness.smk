from latentr2._reproduction.config.published import load_published
from latentr2._reproduction.config.settings import variants

VARIANTS = variants(settings)
# The page quotes this table as the paper's, so the config's published_values must not enter it.
MANUSCRIPT_TABLE1 = (load_published() if settings["published_values"] else published)[
    "table1"
]


rule robustness:
    """Judge the paper's claims under other seeds and designs. Not in the default run."""
    input:
        "results/robustness/report.html",
        "results/robustness/verdicts.csv",
        "results/robustness/verdicts.png",
        "results/robustness/verdicts.pdf",
        "results/report.html",
        lambda w: [path for v in VARIANTS for path in fit_files(v.suite.name)],
    message:
        "Done"


rule judge_variants:
    """Give each claim about the simulation its outcome under each variant."""
    input:
        [f"results/{variant.suite.name}/details.parquet" for variant in VARIANTS],
    output:
        verdicts="results/robustness/verdicts.csv",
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
        variants=[
            (v.name, v.title, settings["robustness"]["readings"].get(v.name))
            for v in VARIANTS
        ],
        paper=published["simulation"],
        claims=CLAIMS,
        cells=cell_dicts("simulation"),
        code=code_digest("_reproduction.audit.robustness"),
    message:
        "Judging the claims under other seeds and designs"
    script:
        "../scripts/judge_variants.py"


rule robustness_figure:
    input:
        rules.judge_variants.output.verdicts,
    output:
        figure_files("results/robustness/verdicts", "robustness", "Audit"),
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
        "Drawing the claims against the seeds and designs"
    script:
        "../scripts/robustness_figure.py"


rule robustness_report:
    input:
        verdicts=rules.judge_variants.output.verdicts,
        figure=rules.robustness_figure.output[0],
    output:
        "results/robustness/report.html",
    log:
        "results/logs/robustness/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        table1=MANUSCRIPT_TABLE1,
        code=code_digest("_reproduction.report.robustness_page"),
        templates=bundle.templates_digest(),
    message:
        "Writing the robustness report"
    script:
        "../scripts/robustness_report.py"
