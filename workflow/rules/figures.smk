rule paper_figures:
    """Figures 2 to 5, the appendix's four, and our own of the same means. One job draws them all,
    because importing Matplotlib takes as long as drawing four."""
    input:
        details="results/simulation/details.parquet",
    output:
        **{
            f"{design}_{kind}": figure(f"results/figures/{part}{i}", kind, "Figures")
            for design, part in (("single", "figure"), ("mixed", "appendix"))
            for i, kind in KINDS.items()
        },
        single_overview=figure("results/figures/overview", "overview", "Audit"),
        single_relative_bias=figure(
            "results/figures/relative_bias", "relative_bias", "Audit"
        ),
        mixed_relative_bias=figure(
            "results/figures/appendix_relative_bias", "relative_bias", "Audit"
        ),
    log:
        "results/logs/figures/paper.log",
    priority: 8
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        penalties=settings["penalties"],
        code=code_digest("_reproduction.figures.panels"),
    message:
        "Drawing the paper's figures"
    script:
        "../scripts/paper_figures.py"


rule penalty_figures:
    """Figure 1, and the exact penalty. They need no fits, so they are drawn early."""
    input:
        limits="results/simulation/limits.csv",
    output:
        candidates=figure("results/figures/figure1", "penalties", "Figures"),
        exact=figure("results/figures/exact_penalty", "exact_penalty", "Audit"),
    log:
        "results/logs/figures/penalties.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        penalties=settings["penalties"],
        code=code_digest("_reproduction.figures.penalties"),
    message:
        "Drawing the penalties"
    script:
        "../scripts/penalty_figures.py"


rule design_figures:
    """Figures 2 to 5 for a design from the config."""
    input:
        "results/designs/details.parquet",
    output:
        **{
            kind: figure(f"results/designs/figures/{{design}}/{kind}", kind, "Designs")
            for kind in KINDS.values()
        },
    log:
        "results/logs/designs/figures/{design}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        penalties=settings["penalties"],
        code=code_digest("_reproduction.figures.panels"),
    message:
        "Drawing the figures of {wildcards.design}"
    script:
        "../scripts/design_figures.py"


rule study_figures:
    input:
        of_studies("study.json"),
    output:
        [figure(stem, "study", "Studies") for stem in of_studies("figure")],
    log:
        "results/logs/figures/studies.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        penalties=settings["penalties"],
        code=code_digest("_reproduction.figures.studies"),
    message:
        "Drawing the studies' figures"
    script:
        "../scripts/study_figures.py"


FIGURES = [
    *rules.study_figures.output,
    *rules.penalty_figures.output,
    *rules.paper_figures.output,
]
