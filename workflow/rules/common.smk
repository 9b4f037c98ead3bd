# The names and functions that the rules share. A function of `w` gets a job's wildcards.

import sys
import time
from collections import defaultdict
from contextlib import suppress
from functools import cache

from latentr2._reproduction.config import bundle
from latentr2._reproduction.config.bundle import code_digest
from latentr2._reproduction.config.settings import suites
from latentr2._reproduction.pipeline import chunks
from latentr2._reproduction.pipeline.console import CLOSING, error_text, outcome_text
from latentr2._reproduction.simulation.store import Chunk
from latentr2._reproduction.simulation.tally import tally_ranges

STARTED = time.time()
RUNS_NO_JOB = chunks.runs_no_job(sys.argv)
SUITES = suites(settings)
STUDIES = list(settings["studies"])
ENVIRONMENT = "../../envs/environment.yaml"
FITS = "results/{suite}/fits/{cell}/{first}-{last}.{stamp}.parquet"
SNAKEMAKE_MEGABYTES = 450  # a cluster job runs inside two Snakemake processes

# Figures 2 to 5 of the paper, and what each shows. The appendix repeats them for `mixed`.
FIGURE_KINDS = {2: "errors", 3: "errors_noise", 4: "existing", 5: "modified"}

# An input of every rule that starts from the settings or the stored fits alone. It makes
# Snakemake redo results that were copied here: see startup.adopt_results.
RESULTS_ADOPTED = local(str(startup.ADOPTION_MARKER))


wildcard_constraints:
    suite="|".join(SUITES),
    first=r"\d+",
    last=r"\d+",
    stamp=r"\w+",
    study=r"\w+",
    design=r"\w+",


def local_path(output, **wildcards):
    """Return where a rule's output is on this machine, under a module's or a storage's prefix."""
    return Path(str(output).format(**wildcards))


def results_folder():
    return local_path(rules.report.output.page).parent


def host_environment(w):
    """Return the commit and the software of Snakemake's own process, which makes the fits.

    It takes the wildcards so that git is asked only for the report, and not in each cluster job.
    """
    return bundle.revision() | bundle.environment()


def find_stored_chunks():
    """Return the files of fits that exist, by suite and cell."""
    pattern, found = rules.simulate.output[0], defaultdict(list)
    try:
        matches = glob_wildcards(pattern, followlinks=True)
    except TypeError:
        # This is how the fs storage plugin 1.1 fails while there is no results/ yet.
        return found
    for values in zip(*matches):
        wildcards = dict(zip(matches._fields, values))
        with suppress(ValueError):  # a file of another name is not ours
            chunk = Chunk.at(local_path(pattern, **wildcards))
            found[wildcards["suite"], wildcards["cell"]].append(chunk)
    return found


@cache
def planned_chunks(suite):
    """Return the path and the plan of each file of fits that a suite needs, stored or not."""
    return [
        (FITS.format(suite=suite, cell=cell.folder, **chunk._asdict()), chunk)
        for cell in SUITES[suite].cells
        for chunk in chunks.plan_chunks(
            cell,
            SUITES[suite].seed,
            settings["replications"],
            settings["chunk_size"],
            STORED_CHUNKS[suite, cell.folder],
        )
    ]


def fit_files(suite, first=1, last=settings["replications"]):
    """Return the files that hold these replications of a suite, cell by cell."""
    return [
        path
        for path, chunk in planned_chunks(suite)
        if chunk.last >= first and chunk.first <= last
    ]


def summary_input(w):
    """Return a suite's tallies, or the fits themselves if one job can add them all up."""
    spans = tally_ranges(settings["replications"])
    if len(spans) == 1:
        return fit_files(w.suite)
    return [f"results/{w.suite}/tallies/{span[0]}-{span[-1]}.npz" for span in spans]


def cell_of(w):
    """Return the cell that a file of fits is named for."""
    for cell in SUITES[w.suite].cells:
        if cell.folder == w.cell:
            return cell
    raise ValueError(f"The config has no cell {w.cell} in results/{w.suite}.")


@cache
def cell_dicts(suite):
    """Return a suite's cells as plain data, which Snakemake can compare from run to run."""
    return [cell.to_dict() for cell in SUITES[suite].cells]


def wants_calibrated(w):
    """Return whether a suite's summary needs the calibrated measures, which are slow.

    The robustness variants do without, as no claim of the paper concerns these measures.
    """
    return not w.suite.startswith("robustness/")


def compiled_kernel(w):
    """Return the mark that the kernel is compiled, if the cell is fitted by the kernel.

    `ancient` keeps --summary from calling a stored fit outdated. A real run must do without it:
    when a job with an ancient output is due, Snakemake 9.27 overlooks every job that follows.
    """
    mark = rules.compile_kernel.output if cell_of(w).link in KERNEL_LINKS else []
    return ancient(mark) if RUNS_NO_JOB else mark


# What the jobs ask of a cluster. The second attempt asks for twice as much, and so on.


def cluster_memory(megabytes):
    return lambda w, attempt: attempt * (SNAKEMAKE_MEGABYTES + megabytes)


def simulate_memory(w, attempt):
    return attempt * (SNAKEMAKE_MEGABYTES + chunks.chunk_megabytes(cell_of(w)))


def simulate_runtime(w, attempt):
    seconds = chunks.chunk_seconds(cell_of(w), int(w.last) - int(w.first) + 1)
    return attempt * chunks.runtime_minutes(seconds)


def tally_runtime(w, attempt):
    seconds = chunks.tally_seconds(SUITES[w.suite], settings["replications"])
    return attempt * chunks.runtime_minutes(seconds)


def figure_files(stem, kind, category):
    """Return a figure's PNG and PDF. The PNG also goes into `snakemake --report`."""
    png = report(f"{stem}.png", caption=f"../report/{kind}.rst", category=category)
    return [png, f"{stem}.pdf"]


def study_settings(name, *keys):
    """Return one study's settings and these other keys, so that no other change reruns its job."""
    study = {"studies": {name: settings["studies"][name]}}
    return study | {key: settings[key] for key in keys}


def download_folder(w):
    """Return the folder of a study's downloaded files.

    It is no rule's output, so Snakemake never deletes it. It stays on the machine where Snakemake
    runs, as do both rules that use it.
    """
    return local_path(rules.fetch_study.output[0], **w).with_name("download")


def study_files(*names):
    """Return the files of these names in the folder of every study."""
    return expand("results/studies/{study}/{name}", study=STUDIES, name=names)


def suite_files(suite):
    """Return the summaries of a suite."""
    names = "summary.csv outcomes.csv details.parquet last_run.json limits.csv".split()
    return [f"results/{suite}/{name}" for name in names]


def own_design_files():
    """Return the summaries and figures of the designs that the config adds to the paper's."""
    designs = sorted({cell.design for cell in SUITES["designs"].cells})
    if not designs:
        return []
    figures = "results/designs/figures/{design}/{kind}.{suffix}"
    return suite_files("designs") + expand(
        figures, design=designs, kind=FIGURE_KINDS.values(), suffix=["png", "pdf"]
    )
