"""Which stored fits are reused, which go into a summary, and how they are listed and removed."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from runs import store

import latentr2
from latentr2._cli import main
from latentr2._reproduction.config.design import cells_of
from latentr2._reproduction.config.settings import resolve, suite_cells, suites
from latentr2._reproduction.config.yaml_files import read_yaml
from latentr2._reproduction.pipeline.chunks import plan_chunks
from latentr2._reproduction.simulation import draw, identity
from latentr2._reproduction.simulation.inventory import write_last_run
from latentr2._reproduction.simulation.store import find_chunks
from latentr2._reproduction.simulation.summary import summarize_files

CELLS = suite_cells(resolve({"grid": {"n": [40], "sigma": [1, 2], "r": [2, 3]}}), "simulation")[:2]


@pytest.fixture(autouse=True)
def nothing_remembered():
    yield
    forget()


def forget():
    identity.current_version.cache_clear()
    identity.current_stamp.cache_clear()


@pytest.fixture
def released(data_dir, tmp_path, monkeypatch):
    """The working folder holds what latentr2 0.1.0 stored. Returns the names of the designs that
    a run would have to fit."""
    shutil.copytree(data_dir / "numbers1", tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    for path in tmp_path.rglob("gumbel_two/*/*.parquet"):
        if "-" in label(path)["code"]:
            path.unlink()

    def to_fit(**config):
        forget()
        settings, designs = resolve(read_yaml("results/config.yaml") | config), set()
        for suite in map(suites(settings).get, ("simulation", "designs")):
            for cell in suite.cells:
                stored = find_chunks(tmp_path / "results" / suite.name / "fits" / cell.folder)
                names = {(chunk.first, chunk.last, chunk.stamp) for chunk in stored}
                if (
                    set(plan_chunks(cell, suite.seed, settings["replications"], 100, stored))
                    - names
                ):
                    designs.add(cell.design)
        return designs

    return to_fit


def label(path):
    return json.loads(pq.read_schema(path).metadata[b"latentr2"])


def test_the_releases_fits_are_reused_unless_they_are_wrong(released):
    assert released() == {"gumbel_two", "gaps"}
    assert len(released(seed=12)) == 8


def test_a_default_run_names_its_files_as_release_0_3_did():
    cells = {cell.folder: cell for cell in suite_cells(resolve({}), "simulation")}
    assert identity.current_stamp(cells["single/n100_sigma1"], 2023) == "6f0437bfee"
    assert identity.current_stamp(cells["mixed/n1000_sigma4"], 2023) == "07cef87936"


def test_fits_stored_under_another_numpy_are_reused(released, tmp_path):
    for path in list(tmp_path.rglob("*.parquet")):
        about = json.dumps(label(path) | {"code": "0123456789abcdef"})
        table = pq.read_table(path).replace_schema_metadata({"latentr2": about})
        pq.write_table(table, path.with_name("1-6.0123456789.parquet"))
        path.unlink()
    assert released() == {"gumbel_two", "gaps"}


def test_a_new_numpy_refits_only_what_it_draws_differently(released, monkeypatch):
    before = [identity.current_stamp(cell, 1) for cell in CELLS]
    monkeypatch.setattr(np, "__version__", "9.0.0")
    assert released() == {"gumbel_two", "gaps"}
    assert [identity.current_stamp(cell, 1) for cell in CELLS] == before

    usual = draw._errors
    changed = lambda rng, name, n: usual(rng, name, n)[:: -1 if name == "t3" else 1]  # noqa: E731
    heavy = replace(CELLS[0], errors="t3")
    before = identity.current_stamp(heavy, 1)
    monkeypatch.setattr(draw, "_errors", changed)
    assert released() == {"gumbel_two", "gaps", "heavy"}
    assert identity.current_stamp(heavy, 1) != before


def test_a_declared_change_refits_all(released, monkeypatch):
    monkeypatch.setattr(identity, "NUMERICS_VERSION", identity.NUMERICS_VERSION + 1)
    assert len(released()) == 8
    with pytest.warns(UserWarning, match="another version"):
        assert set(latentr2.summarize().design) == {"single", "mixed"}


def test_a_damaged_file_of_the_release_is_left_alone(released, tmp_path):
    [path] = tmp_path.rglob("single/*/*.parquet")
    path.write_bytes(path.read_bytes()[:-100])
    assert released() == {"gumbel_two", "gaps", "single"}


def test_todays_fits_continue_the_releases(released, tmp_path):
    cell = suite_cells(resolve(read_yaml("results/config.yaml")), "simulation")[0]
    store(tmp_path / "results/simulation/fits", cell, 7, 20, seed=11)
    store(tmp_path / "afresh", cell, 1, 20, seed=11)
    both = latentr2.summarize().query("design == 'single'").reset_index(drop=True)
    pd.testing.assert_frame_equal(both, latentr2.summarize("afresh"), rtol=1e-6)


def test_wrong_fits_are_never_summarized(released, data_dir, tmp_path):
    with pytest.warns(UserWarning, match="gaps.*gumbel_two.* are wrong.*left out"):
        designs = set(latentr2.summarize("results/designs").design)
    assert designs == {"gumbel_three", "heavy", "steep", "survey"}
    with pytest.raises(latentr2.InputError, match=r"are wrong.*Run the workflow"):
        latentr2.summarize("results/designs/fits/gumbel_two")
    with pytest.raises(latentr2.InputError, match="wrong fits"):
        summarize_files(tmp_path.rglob("gumbel_two/*/*.parquet"), {}, 6)
    assert len(latentr2.summarize(data_dir / "numbers1/designs/fits/gumbel_two"))  # once refitted


def test_a_gumbel_design_has_one_error_distribution_for_every_r(tmp_path):
    design = {"covariates": [{"distribution": "normal", "coefficient": 0.5}], "noise": 0}
    design |= {"errors": "gumbel", "link": "loglog"}
    [cell] = cells_of("gumbel", design, {"n": [4000], "sigma": [1], "r": [2, 3]})
    store(tmp_path, cell, 1, 12)
    means = latentr2.summarize(tmp_path).query("measure == 'mckelvey_zavoina'")["mean"]
    assert means.tolist() == pytest.approx([0.2, 0.2], abs=0.015)  # 0.25 / (0.25 + 1)


@pytest.fixture
def seeds(tmp_path):
    """Seed 1 in two cells, seed 7 in one of them, and seed 1 once more with other r."""
    fits = tmp_path / "results/simulation/fits"
    for cell in CELLS:
        store(fits, cell, 1, 10, seed=1, stamp="one")
    store(fits, CELLS[0], 1, 30, seed=7, stamp="seven")
    store(fits, replace(CELLS[0], r=(2, 4)), 1, 10, seed=1, stamp="other")
    return fits.parent


def ran(suite, seed, cells):
    write_last_run(suite / "last_run.json", seed, cells)


def test_a_summary_takes_the_last_runs_seed_and_design(seeds):
    def taken(**options):
        table = latentr2.summarize(seeds, **options).query("measure == 'ols'")
        return set(table.sigma), set(table.r), set(table.n_valid)

    with pytest.raises(latentr2.InputError, match=r"several seeds \(1, 7\).*seed=1"):
        taken()
    with pytest.warns(UserWarning, match="several definitions"):
        assert taken(seed=1) == ({1}, {2, 4}, {10})
    ran(seeds, 7, CELLS[:1])
    assert taken() == ({1}, {2, 3}, {30})
    assert taken(seed=1) == ({1, 2}, {2, 3}, {10})
    ran(seeds, 1, CELLS[:1])
    assert taken() == ({1, 2}, {2, 3}, {10})
    with pytest.raises(latentr2.InputError, match=r"no fits with seed 3. It has: 1, 7"):
        taken(seed=3)


def test_cells_of_two_seeds_make_no_summary(seeds):
    files = [*seeds.rglob("*sigma1/*seven*"), *seeds.rglob("*sigma2/*")]
    with pytest.raises(latentr2.InputError, match="another design, seed"):
        summarize_files(files, {}, 10)


def stamps(folder):
    return sorted(path.suffixes[0] for path in folder.rglob("*.parquet"))


def test_fits_are_listed_and_removed_only_on_request(seeds, capsys, monkeypatch):
    ran(seeds, 1, CELLS)
    (seeds / "fits/single/n40_sigma1/1-5.cut.parquet").write_text("cut off")
    before, size = stamps(seeds), next(seeds.rglob("*seven*")).stat().st_size
    assert main(["fits", str(seeds.parent)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert f"simulation/fits/single 7 probit 2,3 1 30 1 {size / 1000:.1f} kB kept" in lines
    assert sum(line.endswith(("in use", "kept", "unreadable")) for line in lines) == 4

    assert main(["fits", str(seeds), "--unused", "--remove"]) == 2
    assert "Add --yes" in capsys.readouterr().err
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: "")
    assert main(["fits", str(seeds), "--unused", "--remove"]) == 0
    assert main(["fits", str(seeds), "--design", "other", "--remove", "--yes"]) == 0
    assert stamps(seeds) == before

    monkeypatch.setattr("builtins.input", lambda _: "y")
    assert main(["fits", str(seeds), "--seed", "7", "--remove"]) == 0
    assert stamps(seeds) == [".cut", ".one", ".one", ".other"]
    assert main(["fits", str(seeds), "--unused", "--remove", "--yes"]) == 0
    assert stamps(seeds) == [".cut", ".one", ".one"]
    assert main(["fits", str(seeds / "absent")]) == 2


def test_without_a_record_of_the_last_run_only_wrong_fits_count_as_unused(released, tmp_path):
    assert main(["fits", "--unused", "--remove", "--yes"]) == 0
    assert len(stamps(tmp_path)) == 6
    assert released() == {"gumbel_two", "gaps"}
