rule paper_figures:
    """Figures 2 to 5, the online appendix's four, and our three of the same simulation."""
    input:
        details="results/simulation/details.parquet",
    output:
        **{
            f"{design}_{kind}": figure_files(
                f"results/figures/{part}{i}", kind, "Figures"
            )
            for design, part in (("single", "figure"), ("mixed", "appendix"))
            for i, kind in FIGURE_KINDS.items()
        },
        single_overview=figure_files("results/figures/overview", "overview", "Audit"),
        single_relative_bias=figure_files(
            "results/figures/relative_bias", "relative_bias", "Audit"
        ),
        mixed_relative_bias=figure_files(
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
        code=code_digest("_reproduction.figures.simulation"),
    message:
        "Drawing the paper's figures"
    script:
        "../scripts/paper_figures.py"


rule penalty_figures:
    """Figure 1, the exact penalty and the studies' figures. They need no simulation, and their
    job takes whichever core is free."""
    input:
        limits="results/simulation/limits.csv",
        records=study_files("study.json"),
    output:
        candidates=figure_files("results/figures/figure1", "penalties", "Figures"),
        exact=figure_files("results/figures/exact_penalty", "exact_penalty", "Audit"),
        studies=[
            path
            for stem in study_files("figure")
            for path in figure_files(stem, "study", "Studies")
        ],
    log:
        "results/logs/figures/penalties.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        penalties=settings["penalties"],
        code=code_digest(
            "_reproduction.figures.penalties",
            "_reproduction.simulation.limits",
        ),
    message:
        "Drawing the penalties and the studies"
    script:
        "../scripts/penalty_figures.py"


rule design_figures:
    """Figures 2 to 5 for a design from the config."""
    input:
        "results/designs/details.parquet",
    output:
        **{
            kind: figure_files(
                f"results/designs/figures/{{design}}/{kind}", kind, "Designs"
            )
            for kind in FIGURE_KINDS.values()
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
        code=code_digest("_reproduction.figures.simulation"),
    message:
        "Drawing the figures of {wildcards.design}"
    script:
        "../scripts/design_figures.py"


rule study_figures:
    """A target for the studies' figures."""
    input:
        rules.penalty_figures.output.studies,


FIGURES = [
    *rules.penalty_figures.output,
    *rules.paper_figures.output,
]
