rule stress:
    """Go past the paper: uneven categories, wrong models, small samples. Not in the default run."""
    input:
        "results/stress/report.html",
        lambda w: fit_files("stress"),
    message:
        "Done"


rule stress_report:
    input:
        details="results/stress/details.parquet",
        outcomes="results/stress/outcomes.csv",
        summary="results/stress/summary.csv",
    output:
        page="results/stress/report.html",
        table="results/stress/bias_map.csv",
        map=figure("results/stress/bias_map", "bias_map", "Stress"),
    log:
        "results/logs/stress/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        settings=settings,
        code=code_digest("_reproduction.report.stress_page"),
        templates=bundle.templates_digest(),
    message:
        "Writing the stress report"
    script:
        "../scripts/stress.py"
