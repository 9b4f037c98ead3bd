"""A small run of benchmarks/check_sizes.py."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

SCRIPT = Path(__file__).parents[3] / "benchmarks" / "check_sizes.py"
sizes = SimpleNamespace(**runpy.run_path(str(SCRIPT)))


@pytest.mark.slow
@pytest.mark.parametrize("link", ["logit", "probit"])
def test_true_models_are_rejected_about_one_time_in_twenty(link):
    p = sizes.p_values(sizes.Design(link, r=4, n=400), 200)
    low, high = stats.binom.interval(0.999, 200, 0.05)
    rejected = np.sum(p < 0.05, axis=0)
    assert np.all((low <= rejected) & (rejected <= high))
    assert p.mean(axis=0) == pytest.approx(0.5, abs=0.08)  # four standard errors


@pytest.mark.parametrize(
    ("fault", "tests"),
    [
        ({"fan": 0.3}, ["Brant", "Brant, x₁", "Parallel slopes"]),
        ({"square": 0.25}, ["H–L", "Lipsitz"]),
        ({"interaction": 0.5}, ["P–R χ²", "P–R deviance"]),
    ],
)
@pytest.mark.slow
def test_each_test_catches_the_fault_that_it_is_meant_for(fault, tests):
    p = sizes.p_values(sizes.Design("logit", r=4, n=1500, **fault), 20)
    power = dict(zip(sizes.COLUMNS, np.mean(p < 0.05, axis=0), strict=True))
    assert min(power[name] for name in tests) >= 0.8
