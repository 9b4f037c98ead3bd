"""The same numbers however the work is split, and only the work that a change calls for."""

import shutil
import sys

import pandas as pd
import yaml
from runs import QUICK, ROOT, SUMMARY, chunks, reproduce, run, times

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


def test_a_new_seed_leaves_nothing_stale_even_without_snakemakes_records(tmp_path):
    old, files = summary(tmp_path, ONE), chunks(tmp_path)
    shutil.rmtree(tmp_path / ".snakemake")
    reproduce(tmp_path, config=ONE | {"seed": 1, "studies": {"boar_taint": None, "wine": None}})
    assert (tmp_path / SUMMARY).read_bytes() != old
    assert not set(files) & set(chunks(tmp_path))
    assert summary(tmp_path, ONE) == old


def test_an_edit_reruns_what_depends_on_it(tmp_path):
    code, folder = tmp_path / "code", tmp_path / "run"
    for name in ("src", "workflow", "config", "profiles", "envs"):
        shutil.copytree(ROOT / name, code / name)
    shutil.copy(ROOT / "Snakefile", code)
    config = ONE | {"studies": {"boar_taint": None}}
    options = {"config": config, "env": {"PYTHONPATH": str(code / "src")}}
    reproduce(folder, **options)
    (folder / "results/simulation/kernel.compiled").unlink()  # which must refit nothing

    def planned_after_editing(module):
        path = code / "src/latentr2" / module
        original = path.read_text()
        path.write_text(original + "\nEDITED = True\n")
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
    assert planned_after_editing("_simulation/normal.py") == {
        "simulate",
        "summarize",
        "paper_figures",
    }
    assert {"simulate", "fit_study"} <= planned_after_editing("_models/newton.py")


def test_plain_snakemake_in_another_directory_and_as_a_module(tmp_path):
    snakemake = [sys.executable, "-m", "snakemake", "--cores", "2"]
    options = ["--directory", tmp_path / "direct", "--configfile", "config/quick.yaml"]
    run([*snakemake, SUMMARY, *options], ROOT)

    parent = tmp_path / "parent"
    (parent / "config").mkdir(parents=True)
    (parent / "config/config.yaml").write_text(yaml.safe_dump({"samples": 3, "latentr2": QUICK}))
    (parent / "Snakefile").write_text(
        'configfile: "config/config.yaml"\n'
        "module paper:\n"
        f'    snakefile: "{ROOT}/workflow/Snakefile"\n'
        '    config: config["latentr2"]\n'
        "use rule * from paper as paper_*\n"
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
