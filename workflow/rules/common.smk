import os
import shlex
import sys
from contextlib import suppress
from importlib import import_module

from latentr2._digest import code_digest
from latentr2._config import bundle
from latentr2._pipeline.console import print_errors, print_outcome
from latentr2._pipeline.plan import Plan

# Snakemake pastes the interpreter's path into shell commands as it is, which fails on a space.
# Only the modules that do so get to see a quoted one: `sys` itself is shared with parent workflows.
if shlex.quote(sys.executable) != sys.executable:

    class QuotedSys:
        executable = shlex.quote(sys.executable)

        def __getattr__(self, name):
            return getattr(sys, name)

    for pasting in (
        "snakemake.script",
        "snakemake.executors.local",
        "snakemake_interface_executor_plugins.executors.remote",
        "snakemake_executor_plugin_slurm_jobstep",
    ):
        with suppress(ImportError):
            import_module(pasting).sys = QuotedSys()

plan = Plan(settings)
BASES = {suite: plan.basis_file(suite) for suite in plan.cells}
STUDIES = list(settings["studies"])
ENVIRONMENT = "../../envs/environment.yaml"

# Figures 2 to 5 of the paper, and what each shows. The appendix repeats them for `mixed`.
KINDS = {2: "errors", 3: "errors_noise", 4: "existing", 5: "modified"}


wildcard_constraints:
    suite="simulation|designs|stress",
    study=r"\w+",
    design=r"\w+",


def on_cluster(megabytes):
    """A job's own memory and that of the two Snakemake processes around it, more on each retry."""
    return lambda wildcards, attempt: attempt * (
        450 + (megabytes(wildcards) if callable(megabytes) else megabytes)
    )


def simulation_input(w):
    """Keep finished fits out of Snakemake's hands.

    Snakemake deletes a job's output before it reruns the job, which it does after any change to a
    script, a parameter or an environment. But a rule with a missing input makes no job, and then a
    file that exists is taken as it is. Only fits that are forced or named as a target get a job.
    """
    path = f"results/{w.suite}/fits/{w.cell}/{w.first}-{w.last}.{w.stamp}.parquet"
    asked = workflow.dag_settings
    forced = asked.forceall or any(
        str(name).endswith("simulate") for name in asked.forcerun
    )
    named = asked.target_jobs or path in map(str, [*asked.targets, *asked.forcerun])
    if not os.path.exists(path):
        probit = plan.link(w.suite, w.cell) == "probit"
        return rules.compile_kernel.output if probit else []
    if (forced or named) and plan.is_own(w.suite, w.cell, w.stamp):
        return []
    return f"{path} is finished, and is never made again"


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
