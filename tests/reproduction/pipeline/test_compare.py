"""`latentr2 compare`, on copies of the baseline's tables that are altered in known ways."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from runs import store

from latentr2._cli import main
from latentr2._files import write_csv, write_text
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.pipeline import baseline
from latentr2._reproduction.pipeline.baseline import against_baseline, read_baseline
from latentr2._reproduction.pipeline.compare import AUDIT, SUMMARY
from latentr2._reproduction.simulation.summary import summarize_files

BASELINE = read_baseline()
LIMITS, WINE = "simulation/limits.csv", "studies/wine/table.csv"
TABLE_1, REAL = "studies/boar_taint/table.csv", "real_data/summary.csv"
RULES = BASELINE.version.rules


@pytest.fixture
def tables(monkeypatch):
    """A part of the baseline, which stands in for the whole to save time."""
    rows = {SUMMARY: "sigma == 1 and r in (2, 10)", LIMITS: "r == 2", REAL: "r == 2"}
    part = {n: t.query(rows[n]) if n in rows else t for n, t in BASELINE.tables.items()}
    monkeypatch.setattr(baseline, "read_baseline", lambda: replace(BASELINE, tables=part))
    return {name: table.reset_index() for name, table in part.items()}


def saved(folder, tables, rules=RULES, **config):
    """A results folder. Without `rules`, the run has not yet written its provenance."""
    for name, table in tables.items():
        write_csv(folder / name, table.assign(note=str(folder)) if name == AUDIT else table)
    write_text(folder / "config.yaml", yaml.safe_dump({"offline": True} | config))
    if rules:
        release = ".".join(map(str, BASELINE.version.release))
        made = {"latentr2": release} | ({"rules_of_judgement": rules} if rules > 1 else {})
        write_text(folder / "provenance.json", json.dumps(made))
    return folder


@pytest.fixture
def compare(capsys):
    def run(*words):
        status = main(["compare", *map(str, words)])
        return status, " ".join("".join(capsys.readouterr()).split())

    return run


def edit(name, change):
    return lambda tables: tables | {name: change(tables[name])}


def without(name):
    return lambda tables: {key: table for key, table in tables.items() if key != name}


def scaled(name, column, factor):
    return edit(name, lambda table: table.assign(**{column: table[column] * factor}))


def with_chance(summary):
    noise = np.random.default_rng(1).normal(size=len(summary)) * summary.mcse * 2**0.5
    return summary.assign(mean=summary["mean"] + noise)


def shifted(summary):
    return summary.assign(mean=summary["mean"] + 0.05 * (summary.measure == "tjur"))


def shifted_calibrated(summary):
    return summary.assign(mean=summary["mean"] + 0.05 * (summary.measure == "calibrated"))


def flipped(audit, by_chance=False):
    chance = audit.mcse.notna() | (audit.basis == "simulation")
    rows = (chance == by_chance) & (audit.verdict == "reproduced") & (audit.basis != "data")
    assert rows.any()
    return audit.assign(verdict=audit.verdict.mask(rows, "differs"))


DIFFERENCES = [
    (edit(SUMMARY, shifted), "noise=0, r=2, measure=tjur: 0."),
    (edit(SUMMARY, lambda table: table[table.r < 10]), "r=10, measure=ols: only in"),
    (edit(SUMMARY, lambda table: table.assign(mean=np.nan)), "nan"),
    (scaled(LIMITS, "limit", 1.00001), "measure=ols: limit 0.2941"),
    (scaled(WINE, "estimate", 1.001), "model=linear, term=alpha: estimate 31.0"),
    (scaled(REAL, "value", 1.001), "dataset=anes96, cuts=equal_shares, r=2"),
    (edit(AUDIT, flipped), "differs"),
    (without(WINE), "studies/wine/table.csv: different"),
]


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        (dict, 0, "The runs are identical."),
        (edit(SUMMARY, lambda table: table[::-1]), 0, "The runs are identical."),
        (edit(SUMMARY, with_chance), 3, "The runs are equal within Monte Carlo error."),
        (scaled(WINE, "estimate", 1 + 1e-8), 3, "table.csv: equal to seven digits"),
        (edit(AUDIT, lambda table: flipped(table, by_chance=True)), 3, "Monte Carlo error."),
        (edit(LIMITS, lambda table: table[table.measure != "calibrated"]), 1, "calibrated: only"),
        (edit(AUDIT, lambda table: table[1:]), 1, "only in"),
        (edit(WINE, lambda table: table.drop(columns="se")), 1, "the column se: only in"),
        *[(change, 1, words) for change, words in DIFFERENCES],
    ],
)
def test_two_runs_of_one_version(change, status, words, tables, tmp_path, compare):
    found, said = compare(saved(tmp_path / "a", tables), saved(tmp_path / "b", change(tables)))
    assert found == status
    assert words in said


@pytest.mark.slow
def test_runs_with_other_seeds_are_equal_within_monte_carlo_error(tmp_path, compare):
    cell = suite_cells(resolve({}), "simulation")[0]
    for seed in (1, 2):
        summary = summarize_files([store(tmp_path / str(seed), cell, 1, 200, seed)], {}, 200)
        saved(tmp_path / str(seed), {SUMMARY: summary.details}, seed=seed, grid={"n": [100]})
    assert compare(tmp_path / "1", tmp_path / "2")[0] == 3
    assert compare(tmp_path / "1")[0] == 3


@pytest.fixture
def versions(tables):
    """The same run as the first release wrote it, and as a later version does."""
    new = tables | {
        "stress/summary.csv": tables[SUMMARY].query("n == 100 and sigma == 1"),
        TABLE_1: tables[WINE],
    }
    old = {
        name: table[~table.isin(["calibrated"]).any(axis=1)]
        for name, table in without(REAL)(new).items()
    }
    old["stress/summary.csv"] = old["stress/summary.csv"].query("design == 'single'")
    old[AUDIT] = flipped(old[AUDIT][:-1]).drop(columns=["basis", "cases", "cases_failing"])
    return old, new


@pytest.mark.parametrize("rules", [(1, 2), (1, None), (None, None)])
def test_what_only_a_later_version_knows_is_listed_and_not_counted(
    rules, versions, tmp_path, compare
):
    old = saved(tmp_path / "old", versions[0], rules[0])
    new = saved(tmp_path / "new", versions[1], rules[1])
    for pair in ((old, new), (new, old)):
        status, said = compare(*pair)
        assert status == 0, said
        for words in (
            f"only {new} has the measure 'calibrated' (18 rows)",
            f"only {new} has the term 'calibrated'",
            f"only {new} has the design 'mixed'",
            f"only {new} has the id '{versions[1][AUDIT].id.iloc[-1]}'",
            f"only {new} has the columns 'basis', 'cases', 'cases_failing'",
            f"{REAL}: not compared only {new} has this table",
            "other rules of judgement",
            "differs against reproduced" if pair[0] == old else "reproduced against differs",
        ):
            assert words in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "change"),
    [
        (0, edit(SUMMARY, shifted)),
        (0, edit(SUMMARY, lambda table: table[table.n < 1000])),
        (0, edit(TABLE_1, lambda table: table[:0])),
        (0, without(WINE)),
        (1, edit(SUMMARY, lambda table: table[table.measure != "tjur"])),
        (1, edit(WINE, lambda table: table.drop(columns="se"))),
    ],
)
def test_a_later_version_excuses_nothing_else(side, change, versions, tmp_path, compare):
    old, new = (change(tables) if i == side else tables for i, tables in enumerate(versions))
    assert compare(saved(tmp_path / "old", old, 1), saved(tmp_path / "new", new, 2))[0] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "config", "status", "words"),
    [
        (dict, {}, 0, "This run agrees with the baseline"),
        (dict, {"chunk_size": 7, "offline": False}, 0, "to every digit in all"),
        (scaled(LIMITS, "limit", 1 + 1e-8), {}, 0, "to seven digits"),
        (lambda t: t | {TABLE_1: t[WINE]}, {"boar_taint_file": "a.csv"}, 0, "every digit in all"),
        (edit(SUMMARY, with_chance), {"seed": 7}, 3, "which has another seed, agrees"),
        (edit(SUMMARY, with_chance), {"replications": 50}, 3, "which has 50 replications, agrees"),
        (edit(SUMMARY, with_chance), {}, 3, "should have given the same digits"),
        (edit(SUMMARY, shifted), {"seed": 7}, 1, "differs from the baseline"),
        (
            edit(SUMMARY, lambda table: table[table.n == 100]),
            {"grid": {"n": [100]}},
            0,
            "rows that they share",
        ),
        (edit(SUMMARY, shifted), {"grid": {"link": "logit"}}, 0, "which has other settings"),
        (
            scaled(WINE, "estimate", 2),
            {"studies": {"wine": {"formula": "response ~ temp"}}},
            0,
            "which has other settings",
        ),
        (
            edit(REAL, lambda table: table.assign(value=table.value + (table.dataset == "engel"))),
            {"real_data": {"datasets": {"engel": {"formula": "income ~ foodexp"}}}},
            0,
            "which has other settings",
        ),
        (
            edit(SUMMARY, shifted_calibrated),
            {"penalties": {"calibrated": "r"}},
            0,
            "other settings",
        ),
        *[(change, {}, 1, "This run differs from the baseline") for change, _ in DIFFERENCES],
    ],
)
def test_a_run_against_the_baseline(change, config, status, words, tables, tmp_path, compare):
    found, said = compare(saved(tmp_path, change(tables), rules=None, **config))
    assert found == status
    agrees, sentence = against_baseline(tmp_path)
    assert agrees == (status != 1)
    assert words in sentence
    assert said.endswith(sentence)


def test_an_earlier_releases_run_is_held_to_the_baseline_as_to_any_later_run(
    versions, tmp_path, compare
):
    old = versions[0]
    status, said = compare(saved(tmp_path / "sound", old, rules=1))
    assert status == 0, said
    assert "only the baseline has the measure 'calibrated'" in said
    assert "other rules of judgement" in said
    assert "differs against reproduced" in said
    assert "another version" in said
    for change in (edit(SUMMARY, shifted), edit(SUMMARY, lambda table: table[table.n < 1000])):
        assert compare(saved(tmp_path / "unsound", change(old), rules=1))[0] == 1


def test_a_run_that_shares_nothing_with_the_baseline_is_given_no_verdict(tables, tmp_path, compare):
    status, said = compare(saved(tmp_path, {SUMMARY: tables[SUMMARY]}, grid={"link": "logit"}))
    assert status == 2
    assert "nothing was compared" in said


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (SUMMARY, ""),
        (LIMITS, "design,sigma\nsingle,1\n"),
        (WINE, "model,term,estimate\nlinear,alpha,many\n"),
        (AUDIT, "id,verdict,mcse\na,differs,\na,differs,\n"),
        ("provenance.json", "{"),
        ("provenance.json", "[]"),
    ],
)
def test_bad_input_is_not_a_verdict(name, text, tables, tmp_path, compare):
    a, b = saved(tmp_path / "a", tables), saved(tmp_path / "b", tables)
    assert compare(a, tmp_path / "absent")[0] == 2
    (b / name).write_text(text)
    status, said = compare(a, b)
    assert status == 2
    assert f"{name} is damaged" in said
