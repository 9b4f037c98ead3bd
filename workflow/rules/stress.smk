rule stress:
    """Go past the paper: uneven categories, wrong models, small samples. Not in the default run."""
    input:
        "results/stress/report.html",
        lambda w: fit_files("stress"),
    message:
        "Done"


rule stress_advice:
    """Test the measures and intervals that the manual advises, on designs that are hard for them."""
    input:
        RESULTS_ADOPTED,
    output:
        "results/stress/advice.csv",
    log:
        "results/logs/stress/advice.log",
    priority: 9  # It is the longest job, so it starts first.
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cluster_memory(350),
        runtime=15,
    params:
        seed=settings["seed"],
        replications=settings["replications"],
        code=code_digest("_reproduction.simulation.stress_advice"),
    message:
        "Testing the advised measures and their intervals"
    script:
        "../scripts/stress_advice.py"


rule stress_report:
    """Write the stress study's page and its map of every measure's bias."""
    input:
        advice="results/stress/advice.csv",
        details="results/stress/details.parquet",
        outcomes="results/stress/outcomes.csv",
        summary="results/stress/summary.csv",
    output:
        page="results/stress/report.html",
        table="results/stress/bias_map.csv",
        map=figure_files("results/stress/bias_map", "bias_map", "Stress"),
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
