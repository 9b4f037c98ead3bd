import os
import shlex
import sys

from latentr2._digest import code_digest
from latentr2._config import bundle
from latentr2._pipeline.console import print_errors, print_outcome
from latentr2._pipeline.plan import Plan

# Snakemake pastes the interpreter's path into shell commands as it is, which fails on a space.
if os.path.exists(sys.executable):  # and so has not been quoted yet
    sys.executable = shlex.quote(sys.executable)

plan = Plan(settings)
STUDIES = list(settings["studies"])
ENVIRONMENT = "../../envs/environment.yaml"

# Figures 2 to 5 of the paper, and what each shows. The appendix repeats them for `mixed`.
KINDS = {2: "errors", 3: "errors_noise", 4: "existing", 5: "modified"}


wildcard_constraints:
    suite="simulation|designs|stress",
    study=r"\w+",
    design=r"\w+",


def figure(stem, kind, category):
    """A figure's two files. The PNG also goes into `snakemake --report`."""
    png = report(f"{stem}.png", caption=f"../report/{kind}.rst", category=category)
    return [png, f"{stem}.pdf"]


def of_studies(*names):
    return expand("results/studies/{study}/{name}", study=STUDIES, name=names)


def of_own_designs():
    """The summaries and figures of designs that the config adds to the paper's."""
    if not (designs := plan.designs("designs")):
        return []
    return [
        *expand(rules.summarize.output, suite="designs"),
        *expand(rules.limits.output, suite="designs"),
        *expand(rules.design_figures.output, design=designs),
        *plan.chunk_files("designs"),
    ]
