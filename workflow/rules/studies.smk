# Fit the models to real data: each study of the config, and statsmodels' data sets.

from latentr2._reproduction.config.published import load_published
from latentr2._reproduction.studies.fetch import rerun_token

published = or_exit(load_published, settings["published_values"])


rule fetch_study:
    """Download or locate the data. Local, because compute nodes often have no network."""
    input:
        RESULTS_ADOPTED,
    output:
        "results/studies/{study}/source.json",
    log:
        "results/logs/studies/{study}/fetch.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    threads: 0  # it waits, and takes no core from the other jobs
    resources:
        mem_mb=200,
        runtime=15,
    params:
        settings=lambda w: study_settings(w.study, "offline", "download"),
        downloads=lambda w: str(download_folder(w)),
        attempt=lambda w: rerun_token(w.study, settings, download_folder(w), STARTED),
        code=code_digest("_reproduction.studies.fetch"),
    message:
        "Fetching the data of {wildcards.study}"
    script:
        "../scripts/fetch_study.py"


rule fit_study:
    """Read the data, find their columns, fit the three models, and lay out their table."""
    input:
        "results/studies/{study}/source.json",
    output:
        record="results/studies/{study}/study.json",
        data="results/studies/{study}/data.parquet",
        csv="results/studies/{study}/table.csv",
        tex="results/studies/{study}/table.tex",
        html=report(
            "results/studies/{study}/table.html",
            caption="../report/table.rst",
            category="Studies",
            labels={"study": "{study}"},
        ),
    log:
        "results/logs/studies/{study}/fit.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        settings=lambda w: study_settings(
            w.study, "penalties", "strict", "follow_printed"
        ),
        downloads=lambda w: str(download_folder(w)),
        printed=published["table1"],
        code=code_digest("_reproduction.pipeline.study_job"),
        templates=bundle.templates_digest(),
    message:
        "Fitting the models of {wildcards.study}"
    script:
        "../scripts/fit_study.py"


rule real_data:
    """Hold every measure against the linear R² on real data sets. This is not in the paper."""
    input:
        RESULTS_ADOPTED,
    output:
        summary="results/real_data/summary.csv",
        outcomes="results/real_data/outcomes.csv",
        overview="results/real_data/overview.json",
        figure=figure_files("results/real_data/figure", "real_data", "Studies"),
    log:
        "results/logs/real_data.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        real_data=settings["real_data"],
        penalties=settings["penalties"],
        code=code_digest("_reproduction.figures.studies"),
    message:
        "Cutting real data sets"
    script:
        "../scripts/real_data.py"
