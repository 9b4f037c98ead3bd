# Order: the compiler, then the light steps beside it, then the fits. That leaves little to do at the
# end, where the summary and the figures must follow each other.


rule compile_kernel:
    """Fill the compile cache for the paper's link, while other cores do the light steps.

    A job that needs another link, or runs on another kind of CPU, compiles for itself.
    """
    output:
        touch("results/simulation/kernel.compiled"),
    log:
        "results/logs/compile_kernel.log",
    priority: 10
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    message:
        "Compiling the kernel"
    script:
        "../scripts/compile_kernel.py"


rule simulate:
    """Draw and fit one chunk of one cell. The stamp stands for the seed, the cell and the version."""
    input:
        simulation_input,
    output:
        r"results/{suite}/fits/{cell}/{first,\d+}-{last,\d+}.{stamp,\w+}.parquet",
    log:
        "results/logs/{suite}/{cell}/{first}-{last}.{stamp}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=on_cluster(lambda w: plan.chunk_megabytes(w.suite, w.cell)),
        runtime=lambda w, attempt: attempt
        * plan.chunk_minutes(w.suite, w.cell, int(w.first), int(w.last)),
    params:
        task=lambda w: plan.task(w.suite, w.cell, w.stamp),
    message:
        "Simulating {wildcards.cell}, replications {wildcards.first} to {wildcards.last}"
    script:
        "../scripts/simulate.py"


rule tally:
    """Add up the measures over one part of the replications, in every cell."""
    input:
        lambda w: plan.chunk_files(w.suite, int(w.first), int(w.last)),
    output:
        temp(r"results/{suite}/tallies/{first,\d+}-{last,\d+}.{basis,\w+}.npz"),
    log:
        "results/logs/{suite}/tallies/{first}-{last}.{basis}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=on_cluster(300),
        runtime=lambda w, attempt: attempt * plan.tally_minutes(w.suite),
    params:
        penalties=lambda w: plan.penalties(w.suite),
    message:
        "Adding up results/{wildcards.suite}, replications {wildcards.first} to {wildcards.last}"
    script:
        "../scripts/tally.py"


rule summarize:
    """The mean of each measure: from the tallies, or in a small run from the stored fits."""
    input:
        parts=lambda w: plan.tally_files(w.suite) or plan.chunk_files(w.suite),
        basis=lambda w: BASES[w.suite],
    output:
        summary="results/{suite}/summary.csv",
        outcomes="results/{suite}/outcomes.csv",
        details="results/{suite}/details.parquet",
        last_run="results/{suite}/last_run.json",
    log:
        "results/logs/{suite}/summarize.log",
    priority: 9
    conda:
        ENVIRONMENT
    resources:
        mem_mb=on_cluster(350),
        runtime=lambda w, attempt: attempt * plan.tally_minutes(w.suite),
    params:
        seed=settings["seed"],
        cells=lambda w: plan.cell_dicts(w.suite),
        replications=settings["replications"],
        penalties=lambda w: plan.penalties(w.suite),
    message:
        "Summarizing results/{wildcards.suite}"
    script:
        "../scripts/summarize.py"


rule limits:
    """Each measure's value as n grows without bound, by quadrature."""
    input:
        lambda w: BASES[w.suite],
    output:
        "results/{suite}/limits.csv",
    log:
        "results/logs/{suite}/limits.log",
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        cells=lambda w: plan.cell_dicts(w.suite),
        penalties=lambda w: plan.penalties(w.suite),
        code=code_digest("_simulation.limits"),
    message:
        "Computing population limits"
    script:
        "../scripts/limits.py"
