# Draw and fit the replications, and summarize them.
#
# The priorities put the compiler first, the light steps beside it, and then the fits. That leaves
# little to do at the end, where the summary and the figures must follow each other.

from latentr2._reproduction.simulation.simulate import KERNEL_LINKS

chunks.stop_on_ctrl_c()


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
    """Draw and fit one chunk of one cell. The stamp stands for the seed, the cell and the version."""
    input:
        compiled_kernel,
    output:
        FITS,
    log:
        "results/logs/{suite}/{cell}/{first}-{last}.{stamp}.log",
    priority: 1
    resources:
        mem_mb=simulate_memory,
        runtime=simulate_runtime,
    message:
        "Simulating {wildcards.cell}, replications {wildcards.first} to {wildcards.last}"
    run:
        chunks.run_simulation(
            cell_of(wildcards), SUITES[wildcards.suite].seed, output[0], log[0]
        )


# Snakemake deletes a job's output before the job runs, and again if it fails. It never deletes a
# file that no rule makes. So the fits that are stored as the run starts are taken away from the
# rule above, and become plain inputs. The exception is a command that runs no job, such as --dag.
STORED_CHUNKS = find_stored_chunks()
if not RUNS_NO_JOB:

    wildcard_constraints:
        cell=chunks.cell_pattern_excluding(STORED_CHUNKS),

    # Snakemake refuses a target that no rule makes, but takes a rule's name. So a stored file that
    # the command line names gets a rule of that name, which has nothing to do.
    for path in chunks.stored_files_among(sys.argv, STORED_CHUNKS):

        rule:
            name:
                path
            input:
                str(Path(path)),


rule tally:
    """Add up the measures over one part of the replications, in every cell."""
    input:
        chunks=lambda w: fit_files(w.suite, int(w.first), int(w.last)),
        adopted=RESULTS_ADOPTED,
    output:
        temp("results/{suite}/tallies/{first}-{last}.npz"),
    log:
        "results/logs/{suite}/tallies/{first}-{last}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cluster_memory(300),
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
    """Compute the mean of each measure: from the tallies, or in a small run from the stored fits."""
    input:
        parts=summary_input,
        adopted=RESULTS_ADOPTED,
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
        mem_mb=cluster_memory(350),
        runtime=tally_runtime,
    params:
        seed=lambda w: SUITES[w.suite].seed,
        cells=lambda w: cell_dicts(w.suite),
        replications=settings["replications"],
        penalties=lambda w: SUITES[w.suite].penalties,
        calibrated=wants_calibrated,
        code=code_digest(
            "_reproduction.simulation.summary", "_reproduction.simulation.inventory"
        ),
    message:
        "Summarizing results/{wildcards.suite}"
    script:
        "../scripts/summarize.py"


rule limits:
    """Compute each measure's value as n grows without bound, by numerical integration."""
    input:
        RESULTS_ADOPTED,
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
