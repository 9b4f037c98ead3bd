from dataclasses import asdict

from latentr2._reproduction.config.published import load_claims

CLAIMS = asdict(or_exit(load_claims))


rule second_opinion:
    """Refit a seeded sample of replications, and each study's models, with statsmodels."""
    input:
        chunks=lambda w: fit_files("simulation"),
        metadata=RESULTS_ADOPTED,
        records=study_files("study.json"),
        data=study_files("data.parquet"),
    output:
        "results/audit/second_opinion.json",
    log:
        "results/logs/second_opinion.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=10,
    params:
        cells=cell_dicts("simulation"),
        seed=settings["seed"],
        replications=settings["replications"],
        code=code_digest("_reproduction.audit.second_opinion"),
    message:
        "Asking statsmodels for a second opinion"
    script:
        "../scripts/second_opinion.py"


rule audit:
    """Give each published number and claim its verdict."""
    input:
        details="results/simulation/details.parquet",
        limits="results/simulation/limits.csv",
        records=study_files("study.json"),
        refits="results/audit/second_opinion.json",
    output:
        audit=report(
            "results/audit/audit.csv", caption="../report/audit.rst", category="Audit"
        ),
        findings="results/audit/findings.json",
        ranking="results/audit/ranking.csv",
        by_setting="results/audit/ranking_by_setting.csv",
    log:
        "results/logs/audit.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        published=published,
        claims=CLAIMS,
        cells=cell_dicts("simulation"),
        penalties=list(settings["penalties"]),
        code=code_digest("_reproduction.audit.run"),
    message:
        "Auditing the paper"
    script:
        "../scripts/audit.py"
