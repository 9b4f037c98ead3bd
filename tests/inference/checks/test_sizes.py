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
def test_true_models_are_rejected_about_one_time_in_twenty():
    p, _ = sizes.p_values(sizes.Design("probit", r=4, n=400), 120)
    low, high = stats.binom.interval(0.999, 120, 0.05)
    rejected = np.sum(p < 0.05, axis=0)
    assert np.all((low <= rejected) & (rejected <= high))
    assert p.mean(axis=0) == pytest.approx(0.5, abs=0.1)  # four standard errors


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
    p, _ = sizes.p_values(sizes.Design("logit", r=4, n=1500, **fault), 10)
    power = dict(zip(sizes.COLUMNS, np.mean(p < 0.05, axis=0), strict=True))
    assert min(power[name] for name in tests) >= 0.8
