import os
import subprocess
import sys
from pathlib import Path

import pytest

import latentr2

PROBE = """
from latentr2._config.settings import resolve, suite_cells
from latentr2._simulation import chunk, kernel_cache
fits = chunk.fit_replications(suite_cells(resolve({}), "simulation")[0], 1, range(1, 3))
print(sum(kernel_cache.load_kernel().stats.cache_misses.values()), fits.values[..., 0].sum())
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
    printed = [job.communicate()[0].split() for job in jobs]
    assert [job.returncode for job in jobs] == [0] * len(jobs)
    return sum(int(words[0]) for words in printed), [float(words[1]) for words in printed]


def test_jobs_on_two_kinds_of_cpu_start_together_and_compile_once_each(tmp_path):
    other_cpu = {"NUMBA_CPU_NAME": "generic"}
    compiled, values = probe(tmp_path, tmp_path / "cache", {}, other_cpu, {}, other_cpu)
    assert compiled == 2
    assert values == pytest.approx([values[0]] * 4, abs=1e-9)
    assert len(list((tmp_path / "cache/latentr2").iterdir())) == 2
    assert not list(Path(latentr2.__file__).parent.rglob("*.nb[ic]"))  # nothing in the install


def test_an_unusable_cache_folder_and_a_cut_off_cache_are_survived(tmp_path):
    blocked = tmp_path / "a file, not a folder"  # unlike permissions, this also stops root
    blocked.touch()
    compiled, values = probe(tmp_path, blocked, {})
    assert compiled == 1
    [code] = (tmp_path / ".snakemake").rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:1000])
    assert probe(tmp_path, blocked, {}) == (1, values)
    assert probe(tmp_path, blocked, {}) == (0, values)
