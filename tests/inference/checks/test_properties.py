import numpy as np
import pytest
from inference.checks.examples import TERMS, TESTS, check, draw, flatten

from latentr2._inference.checks import hosmer_lemeshow_of, prediction_errors, sample
from latentr2._inference.checks.lack_of_fit import patterns, score_groups
from latentr2._models.fitter import fit_cumulative
from latentr2._models.links import LINKS
from latentr2._output.display import check_rows


def assert_same(one, other):
    assert flatten(one) == {
        key: pytest.approx(value, rel=1e-5) if isinstance(value, float) else value
        for key, value in flatten(other).items()
    }


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("r", [2, 4])
def test_weights_equal_repeated_rows_in_any_order(link, r):
    x, y, offset = draw(3, r=r)
    rng = np.random.default_rng(4)
    weights = rng.integers(4, size=y.size)
    rows = rng.permutation(np.repeat(np.arange(y.size), weights))
    assert_same(
        check(x, y, link, weights.astype(float), offset),
        check(x[rows], y[rows], link, None, offset[rows]),
    )


@pytest.mark.parametrize("tied", [False, True])
def test_units_and_row_order_do_not_matter(tied):
    x, y, _ = draw(5, tied=tied)
    rescaled = (x + np.array([1e6, -3, 0, 2])) * [1e-100, -1e100, 3, 0.1]
    assert_same(check(x, y), check(rescaled[::-1], y[::-1]))


def test_bare_probabilities_give_the_checks_of_their_model():
    x, y, _ = draw(5)
    weights = np.arange(y.size) % 3.0
    p = fit_cumulative(x, y, "logit", weights).probabilities(x)
    found = {
        "hosmer_lemeshow": hosmer_lemeshow_of(y, p, weights),
        **prediction_errors(y, p, weights),
    }
    checks = check(x, y, weights=weights)
    assert_same(found, {key: checks[key] for key in found})
    assert hosmer_lemeshow_of(y, p, weights, held_out=True)["df"] == 10 * 3


def test_the_size_of_the_blocks_does_not_matter(monkeypatch):
    x, y, offset = draw(5, n=90)
    whole = check(x, y, offset=offset)
    assert "negative probability" in whole["parallel_slopes"]["note"]
    monkeypatch.setattr(sample, "_BLOCK_SIZE", 50)
    assert_same(check(x, y, offset=offset), whole)


def test_a_category_without_weight_is_left_out():
    x, y, _ = draw(6, r=5)
    kept = y != 2
    assert_same(check(x, y, weights=kept.astype(float)), check(x[kept], y[kept]))


def test_scaling_the_weights_scales_the_statistics():
    x, y, _ = draw(7, n=400)
    plain, light = check(x, y), check(x, y, weights=np.full(400, 0.001))
    for name in TESTS:
        assert light[name]["statistic"] == pytest.approx(plain[name]["statistic"] / 1000)


def test_a_reversed_response_under_the_mirrored_link_gives_the_same():
    x, y, offset = draw(8, n=400)
    one, other = check(x, y, "cloglog", None, offset), check(x, 3 - y, "loglog", None, -offset)
    for name in TESTS[:4]:
        assert_same(one[name], other[name])


def test_scores_that_differ_by_rounding_stay_together():
    eta = np.array([0.3, 0.1 + 0.2, 0.0, 1.0])
    assert score_groups(eta, np.ones(4), 2).tolist() == [0, 0, 0, 1]


def test_group_sizes_differ_by_one_at_most():
    for n in range(10, 120):
        sizes = np.bincount(score_groups(np.arange(float(n)), np.ones(n), 10))
        assert sizes.size == 10 and np.ptp(sizes) <= 1


def test_patterns_of_many_columns_do_not_overflow():
    x = np.vstack([np.eye(100), np.eye(100)])
    codes = patterns(x)
    assert sorted(codes[:100]) == list(range(100)) and np.array_equal(codes[:100], codes[100:])


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_awkward_data_give_numbers_or_a_reason():
    rng, seen = np.random.default_rng(9), set()
    for _ in range(120):
        n, r, link = rng.choice([8, 20, 80]), rng.choice([2, 3, 6]), rng.choice(list(LINKS))
        x, y, offset = draw(rng.integers(1000), n, r, tied=rng.random() < 0.5)
        x[0, 0] *= rng.choice([1, 1000])
        columns = np.flatnonzero(rng.random(4) < 0.6)
        model = (x[:, columns], y, link, rng.integers(3, size=n).astype(float), 10 * offset)
        if not fit_cumulative(*model).converged:
            continue
        checks = check(*model, terms=[TERMS[j] for j in columns])
        assert all(isinstance(cell, str) for row in check_rows(checks) for cell in row)
        for name in TESTS:
            test = checks[name]
            seen.add((name, test["p"] is None))
            if test["p"] is None:
                assert test["statistic"] is None and test["df"] is None and test["note"]
            else:
                assert test["statistic"] >= 0 and test["df"] >= 1 and 0 <= test["p"] <= 1
    assert len(seen) == 2 * len(TESTS)
