import fcntl
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait

import numba
import numpy as np
import pytest

from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation import kernel
from latentr2._reproduction.simulation.simulate import fit_replications

CELL = suite_cells(resolve({}), "simulation")[-1]
JOB = """
import re, sys, numpy as np
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.simulation import simulate, kernel
fits = simulate.fit_replications(suite_cells(resolve({}), "simulation")[-1], 1, range(1, 30))
function = kernel.load_kernel()
if not function.stats.cache_hits:  # no helper is left to be linked in two ways
    code = function.inspect_llvm(function.signatures[0])
    ours = re.findall("@_ZN[0-9a-z]*latentr2[0-9A-Za-z_]+", code)
    assert ours and all("_fit_all" in name for name in ours)
np.savez(sys.argv[1], values=fits.values, loaded=len(function.stats.cache_hits))
"""


def run_together(folder, *environments):
    """Start a process for each environment. Returns what each computed, and whether it loaded."""
    paths = [folder / f"{i}.npz" for i in range(len(environments))]
    jobs = [
        subprocess.Popen(
            [sys.executable, "-c", JOB, path],
            env={**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **environment},
        )
        for path, environment in zip(paths, environments, strict=True)
    ]
    assert [job.wait() for job in jobs] == [0] * len(jobs)
    return [[np.load(path)[name] for path in paths] for name in ("values", "loaded")]


@pytest.mark.slow
def test_two_kinds_of_cpu_share_a_cache_and_loaded_code_gives_the_same_bits(tmp_path):
    other_cpu = {"NUMBA_CPU_NAME": "generic"}
    cold, loaded = run_together(tmp_path, {}, other_cpu)
    assert loaded == [0, 0]
    warm, loaded = run_together(tmp_path, {}, other_cpu)
    assert loaded == [1, 1]
    np.testing.assert_array_equal(cold, warm)
    np.testing.assert_allclose(*cold, rtol=1e-9)
    # This process has its kernel from yet another compilation.
    np.testing.assert_array_equal(cold[0], fit_replications(CELL, 1, range(1, 30)).values)


def test_threads_get_the_bits_that_one_thread_gets():
    def fit(seed):
        return fit_replications(CELL, seed, range(1, 30)).values

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(fit, range(8))), list(map(fit, range(8))))
    assert kernel.load_kernel().targetoptions["nogil"]


def double(x):
    return 2 * x


@pytest.fixture
def loads(tmp_path, monkeypatch):
    """Acts as a new process with a one-line kernel, and says whether that came from the cache."""
    monkeypatch.setattr(kernel, "_fit_all", double)
    monkeypatch.setattr(kernel, "_SIGNATURE", "int64(int64)")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # Numba rereads a changed environment

    def load():
        function = kernel._load_or_compile.__wrapped__()
        assert function(21) == 42
        return bool(function.stats.cache_hits)

    return load


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_cut_off_cache_is_replaced(suffix, kept, loads, tmp_path):
    assert [loads(), loads()] == [False, True]
    [path] = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, int(kept * path.stat().st_size))
    assert [loads(), loads()] == [False, True]


@pytest.mark.parametrize(
    ("module", "function", "error"),
    [(tempfile, "TemporaryFile", PermissionError), (os, "replace", OSError)],
    ids=["read-only", "full"],
)
def test_without_a_writable_cache_the_kernel_still_runs(
    module, function, error, loads, monkeypatch
):
    def fail(*_, **__):  # permissions would not stop root
        raise error

    monkeypatch.setattr(module, function, fail)
    with pytest.warns(UserWarning, match="Set NUMBA_CACHE_DIR"):
        assert not loads()


def test_one_process_at_a_time_uses_the_cache(loads, tmp_path):
    assert not loads()
    [path] = tmp_path.rglob("kernel.lock")
    with ThreadPoolExecutor(1) as pool:
        with path.open("a") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            loading = pool.submit(loads)
            assert not wait([loading], 0.5).done
        assert loading.result()


def test_the_cache_works_on_a_disk_without_locks(loads, monkeypatch):
    def unsupported(*_):
        raise OSError

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert [loads(), loads()] == [False, True]


def test_the_cache_works_if_the_lock_cannot_be_opened(loads, tmp_path):
    assert not loads()
    [path] = tmp_path.rglob("kernel.lock")
    path.unlink()
    path.mkdir()  # stands in for another user's file, which would not stop root
    assert loads()


def test_all_compiled_code_is_in_the_file_that_the_cache_watches():
    helpers = [each for each in vars(kernel).values() if numba.extending.is_jitted(each)]
    assert {each.py_func.__module__ for each in helpers} == {kernel.__name__}
