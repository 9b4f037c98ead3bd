# A workaround for an interpreter whose path has a space, and inactive for any other.
#
# Snakemake pastes sys.executable unquoted into the commands that start scripts and cluster jobs,
# and has no setting for it (snakemake/snakemake#2645). So the modules that do this are given a
# `sys` with a quoted path. Changing sys.executable itself would break every other use of it, also
# in a parent workflow.

import shlex
import sys
from contextlib import suppress
from importlib import import_module

if shlex.quote(sys.executable) != sys.executable:

    class QuotedSys:
        """The module sys, except that `executable` is quoted for a shell."""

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
