rule report:
    """The one page to read, and the record of how everything on it was made."""
    input:
        rules.audit.output,
        rules.second_opinion.output,
        rules.real_data.output,
        study_files("table.csv", "table.tex", "table.html", "study.json"),
        FIGURES,
        suite_files("simulation"),
        own_design_files(),
        lambda w: fit_files("simulation") + fit_files("designs"),
    output:
        page=report(
            "results/report.html", caption="../report/report.rst", category="Audit"
        ),
        provenance="results/provenance.json",
        config="results/config.yaml",
        answer="results/audit/answer.json",
        note="results/audit/note_to_authors.txt",
    log:
        "results/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=10,
    params:
        settings=settings,
        table1=published["table1"],
        revision=host_environment,
        code=code_digest("_reproduction.pipeline.publish"),
        templates=bundle.templates_digest(),
    message:
        "Writing the report"
    script:
        "../scripts/report.py"
