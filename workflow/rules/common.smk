import time
from collections import defaultdict
from contextlib import suppress
from functools import cache

from latentr2._reproduction.config import bundle
from latentr2._reproduction.config.settings import suites
from latentr2._reproduction.digest import code_digest
from latentr2._reproduction.pipeline import plan
from latentr2._reproduction.pipeline.console import CLOSING, error_text, outcome_text
from latentr2._reproduction.simulation.store import Chunk
from latentr2._reproduction.simulation.tally import tally_ranges

STARTED = time.time()
SUITES = suites(settings)
STUDIES = list(settings["studies"])
ENVIRONMENT = "../../envs/environment.yaml"
FITS = "results/{suite}/fits/{cell}/{first}-{last}.{stamp}.parquet"

# Figures 2 to 5 of the paper, and what each shows. The appendix repeats them for `mixed`.
KINDS = {2: "errors", 3: "errors_noise", 4: "existing", 5: "modified"}

# An input of every rule that starts from the settings or the stored fits alone. It makes
# Snakemake redo results that were copied here: see startup.adopt_results.
RESULTS_ADOPTED = local(str(startup.ADOPTION_MARKER))
METADATA_CREATED = RESULTS_ADOPTED  # MOVED


wildcard_constraints:
    suite="|".join(SUITES),
    first=r"\d+",
    last=r"\d+",
    stamp=r"\w+",
    study=r"\w+",
    design=r"\w+",


def local_path(output, **wildcards):
    """Where a rule's output is on this machine, under any prefix of a module or a storage."""
    return Path(str(output).format(**wildcards))


def kept(output):
    if workflow.storage_settings.default_storage_provider:
        return output
    return update(output)


def host_environment(wildcards):
    """Return the commit and the software of Snakemake's own process, which makes the fits.

    It is a function of the wildcards so that only the report's job asks git.
    """
    return bundle.revision() | bundle.environment()


def results_folder():
    return local_path(rules.report.output.page).parent


def find_stored_chunks():
    """Return the files of fits that exist, by suite and cell."""
    pattern, found = rules.simulate.output[0], defaultdict(list)
    try:
        matches = glob_wildcards(pattern)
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
    return [
        (FITS.format(suite=suite, cell=cell.folder, **chunk._asdict()), chunk)
        for cell in SUITES[suite].cells
        for chunk in plan.cover(
            cell,
            SUITES[suite].seed,
            settings["replications"],
            settings["chunk_size"],
            STORED_CHUNKS[suite, cell.folder],
        )
    ]


def fit_files(suite, first=1, last=settings["replications"]):
    """The files that hold these replications of a suite, cell by cell: stored or still to make."""
    chunks = planned_chunks(suite)
    return [
        path for path, chunk in chunks if chunk.last >= first and chunk.first <= last
    ]


def summary_input(w):
    """The tallies, or the fits themselves if one job can add them all up."""
    spans = tally_ranges(settings["replications"])
    if len(spans) == 1:
        return fit_files(w.suite)
    return [f"results/{w.suite}/tallies/{span[0]}-{span[-1]}.npz" for span in spans]


def cell_of(w):
    """The cell that a file of fits is named for."""
    for cell in SUITES[w.suite].cells:
        if cell.folder == w.cell:
            return cell
    raise ValueError(f"The config has no cell {w.cell} in results/{w.suite}.")


def cell_dicts(suite):
    return [cell.to_dict() for cell in SUITES[suite].cells]


def wants_calibrated(w):
    """No claim of the paper concerns the calibrated measures, so its variants skip their cost."""
    return not w.suite.startswith("robustness/")


def on_cluster(megabytes):
    """A job's own memory and that of the two Snakemake processes around it, which SLURM counts too.

    Each retry asks for as much again.
    """
    return lambda wildcards, attempt: attempt * (
        450 + (megabytes(wildcards) if callable(megabytes) else megabytes)
    )


def tally_runtime(w, attempt):
    seconds = plan.tally_seconds(SUITES[w.suite], settings["replications"])
    return attempt * plan.runtime_minutes(seconds)


def figure(stem, kind, category):
    """A figure's two files. The PNG also goes into `snakemake --report`."""
    png = report(f"{stem}.png", caption=f"../report/{kind}.rst", category=category)
    return [png, f"{stem}.pdf"]


def of_study(name, *keys):
    """Just the settings that a study's job needs, so that no other change reruns it."""
    study = {"studies": {name: settings["studies"][name]}}
    return study | {key: settings[key] for key in keys}


def of_studies(*names):
    return expand("results/studies/{study}/{name}", study=STUDIES, name=names)


def of_suite(suite):
    names = [
        "summary.csv",
        "outcomes.csv",
        "details.parquet",
        "last_run.json",
        "limits.csv",
    ]
    return [f"results/{suite}/{name}" for name in names]


def of_own_designs():
    """The summaries and figures of designs that the config adds to the paper's."""
    if not (designs := sorted({cell.design for cell in SUITES["designs"].cells})):
        return []
    figures = "results/designs/figures/{design}/{kind}.{suffix}"
    return of_suite("designs") + expand(
        figures, design=designs, kind=KINDS.values(), suffix=["png", "pdf"]
    )


def robustness_results(wildcards):
    """The report's further input, if this run asks for it or it was made for this simulation.

    So the report never shows another config's verdicts, and never starts these fits by itself.
    """
    targets = map(str, workflow.dag_settings.targets)  # a module may prefix their names
    if VARIANTS_JUDGED or any(target.endswith("robustness") for target in targets):
        return [rules.judge_variants.output.verdicts, rules.robustness_figure.output[0]]
    return []
