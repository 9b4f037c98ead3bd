rule report:
    """The one page to read, and the record of how everything on it was made."""
    input:
        rules.audit.output,
        rules.second_opinion.output,
        rules.real_data.output,
        of_studies("table.csv", "table.tex", "table.html", "study.json"),
        FIGURES,
        of_suite("simulation"),
        of_own_designs(),
        lambda w: fit_files("simulation") + fit_files("designs"),
        robustness_results,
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
        table1=published["table1"]["study"],
        revision=lambda w: bundle.revision(),  # or every cluster job would run git
        code=code_digest("_reproduction.pipeline.publish"),
        templates=bundle.templates_digest(),
    message:
        "Writing the report"
    script:
        "../scripts/report.py"
