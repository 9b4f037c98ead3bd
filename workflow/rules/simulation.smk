# The priorities put the compiler first, the light steps beside it, and then the fits. That leaves
# little to do at the end, where the summary and the figures must follow each other.

from latentr2._reproduction.pipeline.simulate_job import run_simulation
from latentr2._reproduction.simulation.kernel_cache import KERNEL_LINKS


rule compile_kernel:
    """Fill Numba's cache once, while the other cores do the light steps.

    A job on another kind of CPU, or with another cache, compiles for itself.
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
    """Draw and fit one chunk of one cell. The stamp stands for the seed, the cell and the version.

    A file that exists is complete and stays valid, so Snakemake keeps it and the job leaves it.
    """
    input:
        lambda w: (
            ancient(rules.compile_kernel.output)
            if cell_of(w).link in KERNEL_LINKS
            else []
        ),
    output:
        kept(FITS),
    log:
        "results/logs/{suite}/{cell}/{first}-{last}.{stamp}.log",
    resources:
        mem_mb=on_cluster(lambda w: plan.chunk_megabytes(cell_of(w))),
        runtime=lambda w, attempt: attempt
        * plan.runtime_minutes(
            plan.chunk_seconds(cell_of(w), int(w.last) - int(w.first) + 1)
        ),
    params:
        task=lambda w: {"cell": cell_of(w).to_dict(), "seed": SUITES[w.suite].seed},
    message:
        "Simulating {wildcards.cell}, replications {wildcards.first} to {wildcards.last}"
    run:
        run_simulation(cell_of(wildcards), params.task["seed"], output[0], log[0])


rule tally:
    """Add up the measures over one part of the replications, in every cell."""
    input:
        chunks=lambda w: fit_files(w.suite, int(w.first), int(w.last)),
        metadata=METADATA_CREATED,
    output:
        temp("results/{suite}/tallies/{first}-{last}.npz"),
    log:
        "results/logs/{suite}/tallies/{first}-{last}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=on_cluster(300),
        runtime=tally_runtime,
    params:
        penalties=lambda w: SUITES[w.suite].penalties,
        calibrated=wants_calibrated,
        code=code_digest("_reproduction.simulation.tally"),
    message:
        "Adding up results/{wildcards.suite}, replications {wildcards.first} to {wildcards.last}"
    script:
        "../scripts/tally.py"


rule summarize:
    """The mean of each measure: from the tallies, or in a small run from the stored fits."""
    input:
        parts=summary_input,
        metadata=METADATA_CREATED,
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
        runtime=tally_runtime,
    params:
        seed=lambda w: SUITES[w.suite].seed,
        cells=lambda w: cell_dicts(w.suite),
        replications=settings["replications"],
        penalties=lambda w: SUITES[w.suite].penalties,
        calibrated=wants_calibrated,
        code=code_digest("_reproduction.simulation.summary"),
    message:
        "Summarizing results/{wildcards.suite}"
    script:
        "../scripts/summarize.py"


rule limits:
    """Each measure's value as n grows without bound, by quadrature."""
    input:
        METADATA_CREATED,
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
        cells=lambda w: cell_dicts(w.suite),
        penalties=lambda w: SUITES[w.suite].penalties,
        code=code_digest("_reproduction.simulation.limits"),
    message:
        "Computing population limits"
    script:
        "../scripts/limits.py"
