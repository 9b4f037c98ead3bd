"""The same numbers however the work is split, and only the work that a change calls for."""

import os
import re
import shutil
import textwrap
from pathlib import Path

import pandas as pd
import pytest
import yaml
from runs import (
    ONE_CELL,
    QUICK,
    ROOT,
    SUMMARY,
    chunks,
    planned,
    reproduce,
    store,
    summary_bytes,
    times,
)

import latentr2
from latentr2._reproduction.config.settings import resolve, suites
from latentr2._reproduction.simulation.identity import current_stamp
from latentr2._reproduction.simulation.summary import COLUMNS, summarize_files

pytestmark = pytest.mark.xdist_group("one cell")
[CELL] = suites(resolve(QUICK | ONE_CELL))["simulation"].cells


def spans(folder):
    return sorted(Path(name).name.partition(".")[0] for name in chunks(folder))


def test_cores_chunks_order_and_history_change_no_byte(tmp_path, expected):
    store(tmp_path / "results/simulation/fits", CELL, 1, 15, 2023, current_stamp(CELL, 2023))
    first = chunks(tmp_path)
    keys = ["--config", "grid.r=[5, 2, 3]", "designs.mixed=null", "--config", "chunk_size=25"]
    assert summary_bytes(tmp_path, *keys, config={}) == expected
    assert first.items() < chunks(tmp_path).items()
    assert spans(tmp_path) == ["1-15", "16-25", "26-40"]


def test_stored_fits_are_reused_even_when_forced_and_beside_those_of_another_seed(summarized):
    store(summarized / "results/simulation/fits", CELL, 1, 40, 1, current_stamp(CELL, 1))
    before, logs = chunks(summarized), times(summarized, "logs/simulation/single/**/*")
    shutil.rmtree(summarized / ".snakemake")
    config = ONE_CELL | {"replications": 20, "penalties": {"own": "r"}}
    summary_bytes(summarized, "--forceall", "--forcerun", "simulate", config=config)
    assert chunks(summarized) == before
    assert times(summarized, "logs/simulation/single/**/*") == logs != {}
    summary = pd.read_csv(summarized / SUMMARY)
    assert (set(summary.n_valid), "own" in set(summary.measure)) == ({20}, True)


def test_a_stored_file_is_a_target_with_nothing_to_do_even_behind_a_link(summarized, tmp_path):
    [name] = chunks(summarized)
    fits = summarized / "results/simulation/fits"
    fits.symlink_to(fits.rename(tmp_path / "scratch"))
    assert "simulate" not in planned(summarized, f"results/{name}", "--forceall", config=ONE_CELL)


def test_new_fits_are_made_although_the_kernel_is_due_to_be_compiled_again(summarized):
    os.utime(summarized / "results/simulation/kernel.compiled", (1e9, 1e9))  # as after an upgrade
    jobs = planned(summarized, SUMMARY, config=ONE_CELL | {"replications": 50})
    assert jobs == {"compile_kernel": 1, "simulate": 1, "summarize": 1}


def test_delete_all_output_deletes_the_fits_of_this_config_alone(summarized):
    other = store(summarized / "results/simulation/fits", CELL, 1, 40, 1, current_stamp(CELL, 1))
    reproduce(summarized, SUMMARY, "--delete-all-output", config=ONE_CELL)
    assert [Path(name).name for name in chunks(summarized)] == [other.name]
    assert not (summarized / SUMMARY).exists()


def test_the_example_of_summarize_runs(summarized, monkeypatch, capsys):
    monkeypatch.chdir(summarized)
    exec(textwrap.dedent(latentr2.summarize.__doc__.split("```")[1].removeprefix("python")), {})
    assert capsys.readouterr().out.count("single") == 4  # r = 2, 3 and 5, and one with noise


def test_the_first_releases_fits_are_reused_even_when_forced(tmp_path, data_dir):
    shutil.copytree(data_dir / "numbers1/simulation", tmp_path / "results/simulation")
    for path in tmp_path.rglob("*.parquet"):
        os.utime(path, (1e9, 1e9))  # older than every script
    config = yaml.safe_load((data_dir / "numbers1/config.yaml").read_text()) | {"replications": 9}
    said = reproduce(tmp_path, SUMMARY, "--forceall", "--dry-run", config=config)
    assert re.findall(r"Simulating \S+, replications (\d+ to \d+)", said) == ["7 to 9"] * 2


@pytest.mark.deployment
def test_a_long_run_is_summarized_in_parallel_jobs(tmp_path):
    grid = {"r": [3], "noise": 0}
    summary_bytes(tmp_path, config=ONE_CELL | {"replications": 11_000, "grid": grid})
    assert len(times(tmp_path, "logs/simulation/tallies/*")) == 2
    assert not times(tmp_path, "simulation/tallies/*")
    alone = summarize_files(tmp_path.glob("results/*/fits/**/*.parquet"), {}, 11_000).details
    merged = pd.read_parquet(tmp_path / "results/simulation/details.parquet")
    assert merged[COLUMNS].equals(alone[COLUMNS])


def test_a_link_without_a_kernel_is_fitted_in_a_process_of_its_own(tmp_path):
    config = {"replications": 5, "designs": {"mixed": None, "single": {"link": "cloglog"}}}
    [cell] = suites(resolve(QUICK | config))["simulation"].cells
    path = Path("results/simulation/fits", cell.folder, f"1-5.{current_stamp(cell, 2023)}.parquet")
    reproduce(tmp_path, "--until", "simulate", config=config)
    assert (tmp_path / path).read_bytes() == store(tmp_path, cell, 1, 5, seed=2023).read_bytes()


def test_an_edit_reruns_only_what_depends_on_it(summarized, tmp_path):
    package = shutil.copytree(ROOT / "src/latentr2", tmp_path / "code/latentr2")
    (package / "_bundle").symlink_to(ROOT)

    def planned_after_editing(*modules):
        for module in modules:
            with (package / module).open("a") as file:
                file.write("EDITED = True\n")
        env = {"PYTHONPATH": str(package.parent)}
        return planned(summarized, SUMMARY, config=ONE_CELL, env=env)

    unrelated = ["_reproduction/figures/style.py", "_reproduction/simulation/kernel.py"]
    assert planned_after_editing(*unrelated) == {}
    assert planned_after_editing("_measures/measures.py") == {"summarize": 1}
