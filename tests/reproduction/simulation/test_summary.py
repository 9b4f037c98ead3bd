import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from runs import store

import latentr2
from latentr2._reproduction.config.design import cells_of
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation import tally
from latentr2._reproduction.simulation.limits import limits
from latentr2._reproduction.simulation.store import read_fits
from latentr2._reproduction.simulation.summary import KEYS, merge, summarize_files

CELL = suite_cells(resolve({"grid": {"r": [2, 5]}}), "simulation")[0]


@pytest.mark.xdist_group("paper")
@pytest.mark.parametrize("reference", ["grid_r.csv", "grid_r_mixed.csv"])
def test_the_means_agree_with_r(reference, paper_details, data_dir):
    theirs = pd.read_csv(data_dir / reference)
    both = theirs.merge(paper_details, on=[*KEYS, "measure"], suffixes=("_r", ""))
    assert len(both) == len(theirs) > 1000
    z = (both["mean"] - both.mean_r) / np.hypot(both.mcse, both.mcse_r)
    assert z.abs().max() < 4.5  # Bonferroni: 1% for 1,300 means
    assert (both.mcse / both.mcse_r).quantile([0.01, 0.99]).between(0.8, 1.25).all()
    assert (both.n_valid == 1000).all()


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(tally, "BLOCK", 80)
    monkeypatch.setattr(tally, "TALLY_SIZE", 160)


@pytest.mark.parametrize("replications", [80, 433])
def test_a_summary_row_is_what_its_fits_give(replications, tmp_path, small_parts):
    path = store(tmp_path, CELL, 1, replications)
    fits = pd.read_parquet(path).query("r == 5")
    mcfadden = 1 - fits.loglik / fits.loglik_null
    error = mcfadden - (1 - fits.residual_ss / fits.total_ss)
    row = (
        summarize_files([path], {}, None).details.query("r == 5 and measure == 'mcfadden'").iloc[0]
    )
    assert list(row[["mean", "mcse", "bias", "bias_mcse", "rmse"]]) == pytest.approx(
        [mcfadden.mean(), mcfadden.sem(), error.mean(), error.sem(), np.sqrt((error**2).mean())],
        rel=1e-12,
    )
    blocks = error.groupby((fits.replication - 1) // 80)
    quantiles = [np.average(blocks.quantile(q), weights=blocks.size()) for q in tally.QUANTILES]
    assert row.quantiles == pytest.approx(quantiles)
    assert row.jackknife[0] == pytest.approx(mcfadden[fits.replication % 40 != 1].mean())


@pytest.mark.parametrize("cuts", ["equal_shares", "equal_widths"])
def test_no_bit_depends_on_the_files_or_on_the_jobs_that_read_them(cuts, tmp_path, small_parts):
    cells = [replace(CELL, cuts=cuts, design=name, n=n) for name, n in (("a", 30), ("long", 60))]
    own = {"own": "r_eff"}
    whole = summarize_files([store(tmp_path / "a", cell, 1, 350) for cell in cells], own, 333)
    spans = [(1, 7), (8, 170), (100, 200), (201, 201), (202, 340)]  # two of them overlap
    files = [store(tmp_path / "b", cell, *span) for cell in cells for span in spans]
    tallies = [tmp_path / f"{part.start}.npz" for part in tally.tally_ranges(333)]
    for part, path in zip(tally.tally_ranges(333), tallies, strict=True):
        tally.tally_files(files, own, part).write(path)
    merged = merge(tallies)
    assert merged.details.to_parquet() == whole.details.to_parquet()
    assert merged.outcomes.equals(whole.outcomes)
    assert set(merged.details.n_valid + merged.details.n_failed) == {333}


@pytest.mark.slow
def test_ten_times_the_replications_take_no_more_memory(tmp_path, monkeypatch, small_parts):
    monkeypatch.setattr("latentr2._reproduction.simulation.simulate._ROW_GROUP", 80)

    def peaks(replications):
        found = []
        for step in (
            lambda: store(tmp_path / str(replications), CELL, 1, replications),
            lambda: summarize_files((tmp_path / str(replications)).rglob("*.parquet"), {}, None),
        ):
            tracemalloc.start()
            step()
            found.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        return np.array(found)

    peaks(80)  # loads the libraries
    assert np.all(peaks(4800) < 1.25 * peaks(480))


def test_row_groups_may_end_within_a_replication(tmp_path):
    """As they do in the long files of latentr2 0.1.0."""
    path = store(tmp_path, CELL, 11, 40)
    values = read_fits(path)[1].values
    pq.write_table(pq.read_table(path), path, row_group_size=7)
    assert np.array_equal(read_fits(path)[1].values, values, equal_nan=True)
    assert np.array_equal(read_fits(path, range(13, 30))[1].values, values[2:19], equal_nan=True)


@pytest.mark.parametrize("slope", [8, 1e6])
def test_failed_fits_are_counted_not_hidden(slope, tmp_path):
    design = {"covariates": [{"distribution": "normal", "coefficient": slope}], "noise": 0}
    [cell] = cells_of("steep", design, {"n": [20], "sigma": [1], "r": [2]})
    summary = summarize_files([store(tmp_path, cell, 1, 30)], {"own": "r"}, 30)
    separated = summary.outcomes.query("status == 'separation'")["count"].sum()
    rows = summary.details.set_index("measure")
    assert separated > 0
    assert summary.outcomes["count"].sum() == rows.n_valid["ols"] == 30
    assert (rows.n_valid["own"], rows.n_failed["own"]) == (30 - separated, separated)
    assert np.isnan(rows["mean"]["own"]) == (separated == 30)


def test_a_new_penalty_comes_from_stored_fits(tmp_path):
    store(tmp_path, CELL, 1, 20)
    means = latentr2.summarize(tmp_path, penalties={"again": "(2 * r) ^ 0.5"}).groupby("measure")
    again, lambda2 = (means.get_group(name)["mean"].tolist() for name in ("again", "lambda2"))
    assert again == pytest.approx(lambda2)


def test_the_adjusted_mckelvey_zavoina_comes_from_a_releases_stored_fits(data_dir):
    folder = data_dir / "numbers1/simulation/fits/mixed"
    fits = pd.read_parquet(next(folder.rglob("*.parquet")))
    q, chi_square = 5 + fits.noise, 2 * (fits.loglik - fits.loglik_null)
    adjusted = fits.eta_variance / (fits.eta_variance + 1) * (1 - q / chi_square).clip(lower=0)
    found = latentr2.summarize(folder).query("measure == 'mckelvey_zavoina_adjusted'")
    assert found["mean"].tolist() == pytest.approx(
        adjusted.groupby([fits.noise, fits.r]).mean().tolist()
    )


def test_in_the_limit_the_adjustment_vanishes_and_a_penalty_may_have_its_name(tmp_path):
    name = "mckelvey_zavoina_adjusted"
    exact = limits([CELL], {}).set_index(["measure", "r"]).limit
    assert exact[name].tolist() == pytest.approx(exact["ols"].tolist())
    store(tmp_path, CELL, 1, 5)
    means = latentr2.summarize(tmp_path, penalties={name: "r"}).set_index("measure")["mean"]
    for values in (means, limits([CELL], {name: "r"}).set_index("measure").limit):
        assert values[name].tolist() == pytest.approx(values["lambda1"].tolist())


@pytest.mark.parametrize(
    ("spans", "message"),
    [
        ([(1, 10, 1)], "1-10.stamp.parquet ends at replication 10 of 20"),
        ([(1, 5, 1), (11, 20, 1)], "11-20.stamp.parquet starts at replication 11, where 6"),
        ([(1, 10, 1), (11, 20, 2)], "11-20.stamp.parquet comes from another design, seed"),
    ],
)
def test_a_summary_never_rests_on_other_replications_than_asked_for(spans, message, tmp_path):
    files = [store(tmp_path, CELL, *span) for span in spans]
    with pytest.raises(latentr2.InputError, match=message):
        summarize_files(files, {}, 20)


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "rows", "foreign"])
def test_a_damaged_file_is_named_with_the_cure(damage, tmp_path):
    path = store(tmp_path, CELL, 1, 200)
    data, table = bytearray(path.read_bytes()), pq.read_table(path)
    if damage in ("rows", "foreign"):
        pq.write_table(table[:-1] if damage == "rows" else table.replace_schema_metadata(), path)
    else:
        # Where a column's values lie depends on the CPU and on pyarrow's version.
        column = pq.read_metadata(path).row_group(0).column(table.column_names.index("loglik"))
        start = column.dictionary_page_offset or column.data_page_offset
        data[start + column.total_compressed_size // 2] ^= 1
        path.write_bytes(data[: {"empty": 0, "cut": -500}.get(damage)])
    with pytest.raises(latentr2.InputError, match=r"1-200.stamp.parquet is damaged.*Delete it"):
        latentr2.summarize(tmp_path)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    path = store(tmp_path, CELL, 1, 3)
    table = pq.read_table(path)
    about = json.loads(table.schema.metadata[b"latentr2"]) | {"format_version": 99}
    pq.write_table(table.replace_schema_metadata({"latentr2": json.dumps(about)}), path)
    with pytest.raises(latentr2.InputError, match=r"format version 99.*Upgrade"):
        latentr2.summarize(tmp_path)


def test_files_of_format_1_still_open(data_dir):
    """tests/data/format1 was written by a release. Never regenerate it."""
    then = pd.read_csv(data_dir / "format1/summary.csv")
    now = latentr2.summarize(data_dir / "format1", penalties={"effective": "sqrt(2 * r_eff)"})
    now = now.merge(then[[*KEYS, "measure"]])
    then = then.sort_values(KEYS, kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, rtol=1e-8)
