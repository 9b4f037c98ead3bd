rule paper_figures:
    """Figures 1 to 5, the appendix's four, and the exact penalty. One job draws them all, because
    loading Matplotlib takes as long as drawing four."""
    input:
        details="results/simulation/details.parquet",
        limits="results/simulation/limits.csv",
    output:
        **{
            f"{design}_{kind}": figure(f"results/figures/{part}{i}", kind, "Figures")
            for design, part in (("single", "figure"), ("mixed", "appendix"))
            for i, kind in KINDS.items()
        },
        candidates=figure("results/figures/figure1", "penalties", "Figures"),
        exact=figure("results/figures/exact_penalty", "exact_penalty", "Audit"),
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
        code=code_digest("_figures.panels", "_figures.penalties"),
    message:
        "Drawing the paper's figures"
    script:
        "../scripts/paper_figures.py"


rule penalty_figures:
    input:
        rules.paper_figures.output.candidates,
        rules.paper_figures.output.exact,
    message:
        "Done"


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
        code=code_digest("_figures.panels"),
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
        code=code_digest("_figures.study"),
    message:
        "Drawing the studies' figures"
    script:
        "../scripts/study_figures.py"


FIGURES = [*rules.study_figures.output, *rules.paper_figures.output]
