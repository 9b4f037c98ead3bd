"""The same numbers however the work is split, and only the work that a change calls for."""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from runs import QUICK, ROOT, SUMMARY, chunks, reproduce, run, times

import latentr2
from latentr2._simulation.summary import COLUMNS, summarize_files

ONE = {"designs": {"mixed": None}}  # with the quick overlay: a single cell


def summary(folder, config, **options):
    reproduce(folder, SUMMARY, config=config, **options)
    return (folder / SUMMARY).read_bytes()


def test_cores_chunks_order_and_history_change_no_byte(tmp_path):
    plain = summary(tmp_path / "a", ONE | {"grid": {"sigma": [1, 2]}}, cores=1)
    folder = tmp_path / "b"
    summary(folder, ONE | {"replications": 15, "grid": {"sigma": [2]}})
    first = chunks(folder)
    config = ONE | {"chunk_size": 25, "grid": {"sigma": [2, 1], "r": [5, 2, 3]}}
    assert summary(folder, config) == plain
    assert first.items() < chunks(folder).items()  # finished work is kept
    spans = sorted(name.rpartition("/")[2].partition(".")[0] for name in chunks(folder))
    assert spans == ["1-15", "1-25", "16-25", "26-40", "26-40"]

    before = chunks(folder)
    summary(folder, config | {"replications": 20, "penalties": {"own": "r"}})
    assert chunks(folder) == before
    fewer = pd.read_csv(folder / SUMMARY)
    assert (set(fewer.n_valid), "own" in set(fewer.measure)) == ({20}, True)


def test_fits_of_every_seed_stay_with_or_without_snakemakes_records(tmp_path):
    old = summary(tmp_path, ONE)
    first = chunks(tmp_path)
    new = summary(tmp_path, ONE | {"seed": 1})
    both = chunks(tmp_path)
    assert new != old
    assert first.items() < both.items()
    assert summary(tmp_path, ONE) == old
    shutil.rmtree(tmp_path / ".snakemake")
    assert summary(tmp_path, ONE | {"seed": 1}) == new
    assert chunks(tmp_path) == both
    table = latentr2.summarize(tmp_path / "results/simulation")
    assert table["mean"].tolist() == pytest.approx(pd.read_csv(tmp_path / SUMMARY)["mean"].tolist())

    before = times(tmp_path, "simulation/**/*")
    reproduce(tmp_path, SUMMARY, "--dry-run", config=ONE)
    summary(tmp_path, ONE | {"seed": 1})
    assert times(tmp_path, "simulation/**/*") == before
    assert "simulate" in reproduce(tmp_path, SUMMARY, "--dry-run", "--forceall", config=ONE)


def test_the_releases_fits_are_reused_as_they_are(tmp_path, data_dir):
    shutil.copytree(data_dir / "numbers1/simulation", tmp_path / "results/simulation")
    for path in tmp_path.rglob("*.parquet"):
        os.utime(path, (1e9, 1e9))  # older than every script
    config = yaml.safe_load((data_dir / "numbers1/config.yaml").read_text())
    before = chunks(tmp_path)
    summary(tmp_path, config)
    assert chunks(tmp_path) == before
    summary(tmp_path, config | {"replications": 9})
    assert before.items() < chunks(tmp_path).items()
    assert sorted(Path(name).name[:3] for name in chunks(tmp_path)) == ["1-6", "1-6", "7-9", "7-9"]
    assert set(pd.read_csv(tmp_path / SUMMARY).n_valid) == {9}


@pytest.mark.parametrize("marker", ["old", "lost"])
def test_compiling_again_refits_nothing_and_skips_nothing(marker, tmp_path):
    summary(tmp_path, ONE)
    before, path = chunks(tmp_path), tmp_path / "results/simulation/kernel.compiled"
    if marker == "old":
        os.utime(path, (1e9, 1e9))  # as after an upgrade
    else:
        path.unlink()
    summary(tmp_path, ONE | {"grid": {"sigma": [1, 2]}})
    assert before.items() < chunks(tmp_path).items()
    assert set(pd.read_csv(tmp_path / SUMMARY).sigma) == {1, 2}


def test_a_long_run_is_summarized_in_parallel_jobs(tmp_path):
    config = ONE | {"replications": 21_000, "chunk_size": 12_000, "grid": {"r": [3], "noise": 0}}
    summary(tmp_path, config)
    assert len(times(tmp_path, "logs/simulation/tallies/*")) == 3
    assert not times(tmp_path, "simulation/tallies/*")
    alone = summarize_files((tmp_path / "results").rglob("1*000.*.parquet"), {}, 21_000).details
    merged = pd.read_parquet(tmp_path / "results/simulation/details.parquet")
    assert merged[COLUMNS].equals(alone[COLUMNS])


def test_an_edit_reruns_what_depends_on_it(tmp_path):
    code, folder = tmp_path / "code", tmp_path / "run"
    for name in ("src", "workflow", "config", "profiles", "envs"):
        shutil.copytree(ROOT / name, code / name)
    shutil.copy(ROOT / "Snakefile", code)
    config = ONE | {"studies": {"boar_taint": None}}
    options = {"config": config, "env": {"PYTHONPATH": str(code / "src")}}
    reproduce(folder, **options)
    (folder / "results/simulation/kernel.compiled").unlink()  # which must refit nothing

    def planned_after_editing(module, line="EDITED = True"):
        path = code / "src/latentr2" / module
        original = path.read_text()
        path.write_text(f"{original}\n{line}\n")
        said = reproduce(folder, "--dry-run", **options)
        path.write_text(original)
        return {
            rule for rule in ("simulate", "summarize", "fit_study", "paper_figures") if rule in said
        }

    assert planned_after_editing("_figures/panels.py") == {"paper_figures"}
    assert planned_after_editing("_measures/measures.py") == {
        "summarize",
        "fit_study",
        "paper_figures",
    }
    for fitting in ("_simulation/tails.py", "_models/newton.py", "_errors.py"):
        assert "simulate" not in planned_after_editing(fitting)
    assert "simulate" not in planned_after_editing("../../workflow/scripts/simulate.py")
    assert "simulate" in planned_after_editing("_simulation/versions.py", "NUMBERS += 1")


def test_plain_snakemake_in_another_directory_and_as_a_module(tmp_path):
    """Both with an interpreter whose path has a space."""
    (tmp_path / "my env").symlink_to(sys.prefix)
    python = str(tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix))
    snakemake = [python, "-m", "snakemake", "--cores", "2"]
    options = ["--directory", tmp_path / "direct", "--configfile", "config/quick.yaml"]
    run([*snakemake, SUMMARY, *options], ROOT)

    parent = tmp_path / "parent"
    (parent / "config").mkdir(parents=True)
    (parent / "config/config.yaml").write_text(yaml.safe_dump({"samples": 3, "latentr2": QUICK}))
    (parent / "Snakefile").write_text(
        "import sys\n"
        'configfile: "config/config.yaml"\n'
        "module paper:\n"
        f'    snakefile: "{ROOT}/workflow/Snakefile"\n'
        '    config: config["latentr2"]\n'
        "use rule * from paper as paper_*\n"
        f"assert sys.executable == {python!r}\n"
    )
    run(snakemake, parent)
    assert "report.html" in times(parent)
    assert (parent / SUMMARY).read_bytes() == (tmp_path / "direct" / SUMMARY).read_bytes()


def test_nested_keys_on_the_command_line(tmp_path):
    keys = ["grid.n=[60, 70]", "designs.mixed=null", "penalties.own=2 * r", "grid.noise=0"]
    reproduce(tmp_path, SUMMARY, "--config", *keys)
    found = pd.read_csv(tmp_path / SUMMARY)
    assert [set(found[key]) for key in ("design", "n", "noise")] == [{"single"}, {60, 70}, {0}]
    assert "own" in set(found.measure)
