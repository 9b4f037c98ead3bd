import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import latentr2
from latentr2._simulation import kernel_cache

PROBE = """
import sys
from latentr2._config.settings import resolve, suite_cells
from latentr2._simulation import chunk
fits = chunk.fit_replications(suite_cells(resolve({}), "simulation")[0], 1, range(1, 30))
assert "numba" not in sys.modules
print(fits.values[..., 0].sum(), hash(tuple(fits.values[..., :4].ravel())))
"""


def probe(folder, cache, *environments):
    """Start processes together. Returns how many compiled, and what each computed."""
    jobs = [
        subprocess.Popen(
            [sys.executable, "-c", PROBE],
            cwd=folder,
            env={**os.environ, "NUMBA_CACHE_DIR": str(cache), **extra},
            stdout=subprocess.PIPE,
            text=True,
        )
        for extra in environments
    ]
    printed = [job.communicate()[0] for job in jobs]
    assert [job.returncode for job in jobs] == [0] * len(jobs)
    return "".join(printed).count("Compiling"), [text.split()[-2:] for text in printed]


@pytest.mark.slow
def test_jobs_on_two_kinds_of_cpu_start_together_and_compile_once_each(tmp_path):
    other_cpu = {"NUMBA_CPU_NAME": "generic"}
    compiled, values = probe(tmp_path, tmp_path / "cache", {}, other_cpu, {}, other_cpu)
    assert compiled == 2
    assert values[:2] == values[2:]
    assert float(values[0][0]) == pytest.approx(float(values[1][0]), abs=1e-8)
    assert [path.name for path in tmp_path.rglob("*.bin")] == ["probit.bin"] * 2
    assert not list(Path(latentr2.__file__).parent.rglob("*.nb[ic]"))  # nothing in the install


@pytest.mark.slow
def test_an_unusable_cache_folder_and_a_cut_off_cache_are_survived(tmp_path):
    blocked = tmp_path / "a file, not a folder"  # unlike permissions, this also stops root
    blocked.touch()
    compiled, values = probe(tmp_path, blocked, {})
    assert compiled == 1
    [code] = (tmp_path / ".snakemake").rglob("*.bin")
    code.write_bytes(code.read_bytes()[:1000])
    assert probe(tmp_path, blocked, {}) == (1, values)
    assert probe(tmp_path, blocked, {}) == (0, values)


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """An empty cache, and a compiler that only takes notes. Waiting fails the test."""
    links = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_compile", lambda link: links.append(link) or b"code")
    monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("it waited"))
    return links


@pytest.mark.parametrize("flock", [True, False])
def test_a_killed_jobs_lock_holds_nobody_up(flock, compilations, monkeypatch):
    def unsupported(*_):
        raise OSError(38, "Function not implemented")

    lock = next(kernel_cache._cache_files("probit")).with_suffix(".lock")
    lock.parent.mkdir(parents=True)
    lock.write_text("left behind")
    if not flock:
        monkeypatch.setattr("fcntl.flock", unsupported)
    assert kernel_cache.machine_code("probit") == kernel_cache.machine_code("probit") == b"code"
    assert compilations == ["probit"]


def test_a_job_that_hangs_with_the_lock_is_waited_for_only_so_long(compilations, monkeypatch):
    lock = next(kernel_cache._cache_files("logit")).with_suffix(".lock")
    lock.parent.mkdir(parents=True)
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    monkeypatch.setattr(time, "monotonic", lambda: sum(waits))
    with kernel_cache._turn(lock):
        assert kernel_cache.machine_code("logit") == b"code"
    assert sum(waits) == pytest.approx(30, abs=0.1)


def test_with_no_folder_to_write_to_the_kernel_is_compiled_once(compilations, tmp_path):
    for name in ("cache", ".snakemake"):
        (tmp_path / name).touch()
    assert kernel_cache.machine_code("probit") == b"code"
    assert compilations == ["probit"]
