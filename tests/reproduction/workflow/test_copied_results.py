"""Results that were copied from elsewhere never pass for those of the present config."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest
from runs import command, planned, reproduce, rule_texts

from latentr2._reproduction.pipeline.startup import ADOPTION_MARKER, adopt_results, record_run

TARGETS = ("all", "stress", "robustness")
TABLE = "results/studies/wine/table.csv"
#: A run that needs every rule: an own design, and enough replications to be added up in parts.
EVERY_RULE = {
    "replications": 11_000,
    "designs": {"own": {"covariates": [{"distribution": "normal", "coefficient": 1}]}},
    "robustness": {"more_seeds": 1},
}


def rules_that_run_a_job():
    return {name for name, text in rule_texts().items() if re.search(r" (script|run):\n", text)}


def test_every_rule_but_the_simulation_runs_again_on_copied_results(tmp_path, monkeypatch):
    """Empty files stand in for the results, which a dry run does not read."""
    call = command(tmp_path, *TARGETS, "--summary", config=EVERY_RULE)
    listing = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    monkeypatch.chdir(tmp_path)
    record_run(Path("results"))
    made = time.time()
    for name in re.findall(r"^results/\S+", listing, re.MULTILINE):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (made, made))
    assert planned(tmp_path, *TARGETS, config=EVERY_RULE) == {}

    shutil.rmtree(tmp_path / ".snakemake")
    again = set(planned(tmp_path, *TARGETS, config=EVERY_RULE))
    assert rules_that_run_a_job() - again == {"compile_kernel", "simulate"}


@pytest.mark.deployment
def test_a_table_restored_from_a_backup_gets_the_present_link(tmp_path):
    """Snakemake's records speak of the logit link, and the restored table is the probit one."""

    def estimates(link):
        reproduce(tmp_path, TABLE, config={"studies": {"wine": {"link": link}}})
        return pd.read_csv(tmp_path / TABLE).estimate

    probit = estimates("probit")
    shutil.copytree(tmp_path / "results", tmp_path / "backup", ignore=shutil.ignore_patterns(".*"))
    logit = estimates("logit")
    shutil.copytree(tmp_path / "backup", tmp_path / "results", dirs_exist_ok=True)
    assert not probit.equals(logit)
    assert estimates("logit").equals(logit)


def test_results_are_adopted_once_and_even_if_dated_in_the_future(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results, tomorrow = tmp_path / "results", time.time() + 86_400
    adopt_results(results)
    assert not results.exists()  # a dry run leaves no trace there
    marker = ADOPTION_MARKER.read_text()
    adopt_results(results)  # an earlier release's results, which have no id, may have come since
    assert ADOPTION_MARKER.read_text() != marker
    record_run(results)
    marker = ADOPTION_MARKER.read_text()
    adopt_results(results)
    assert ADOPTION_MARKER.read_text() == marker

    shutil.rmtree(results)
    results.mkdir()
    (results / "table.csv").touch()
    os.utime(results / "table.csv", (tomorrow, tomorrow))
    adopt_results(results)
    renewed = ADOPTION_MARKER.read_text()
    assert renewed != marker
    assert (results / "table.csv").stat().st_mtime < ADOPTION_MARKER.stat().st_mtime
    record_run(results)
    adopt_results(results)
    assert ADOPTION_MARKER.read_text() == renewed
