"""The generic profile's status command, with stand-ins for SLURM's clients."""

import shutil
import subprocess

import pytest
import yaml
from runs import ROOT

PROFILE = ROOT / "profiles/cluster-generic"
STATUS = yaml.safe_load((PROFILE / "config.yaml").read_text())["cluster-generic-status-cmd"]
FORGOTTEN = "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1"
NO_ACCOUNTS = "echo 'Slurm accounting storage is disabled' >&2; exit 1"
AWAY = "echo 'slurm_load_jobs error: Unable to contact slurm controller (connect failure)' >&2"


@pytest.mark.parametrize(
    ("squeue", "sacct", "status"),
    [
        *[(f"echo {s}", None, "running") for s in ("PENDING", "SUSPENDED", "COMPLETING")],
        *[(f"echo {s}", None, "failed") for s in ("NODE_FAIL", "CANCELLED", "OUT_OF_MEMORY")],
        ('case "$*" in *--jobs=7) echo COMPLETED; esac', None, "success"),
        (f"{AWAY}; exit 1", None, "running"),
        (FORGOTTEN, "echo COMPLETED", "success"),
        (FORGOTTEN, "echo CANCELLED by 0", "failed"),
        (FORGOTTEN, "echo TIMEOUT", "failed"),
        (FORGOTTEN, NO_ACCOUNTS, "success"),
        (FORGOTTEN, None, "success"),
        ("true", None, "success"),
    ],
)
def test_status(squeue, sacct, status, tmp_path):
    (tmp_path / "sh").symlink_to(shutil.which("sh"))
    for name, code in (("squeue", squeue), ("sacct", sacct)):
        if code:
            (tmp_path / name).write_text(f"#!/bin/sh\n{code}\n")
            (tmp_path / name).chmod(0o755)
    said = subprocess.check_output(f"{STATUS} '7;cluster'", shell=True, env={"PATH": tmp_path})
    assert said.decode() == f"{status}\n"


def test_snakemake_can_try_the_status_command_as_a_file_name():
    """It does so with every value in a profile, and fails if a name is too long to look up."""
    assert not (PROFILE / STATUS).exists()
