"""provenance.json names the software that made each result, and not that of its own process."""

import json

from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.pipeline.publish import gather_provenance

HOST = {"commit": None, "dirty": None, "python": "3.0.1", "packages": {"numpy": "0.1"}}


def test_each_result_is_listed_under_the_software_that_made_it(tmp_path):
    jobs = {
        "new fits": ("simulate", {"python": "3.0.1"}),
        "fits of an earlier release": ("simulate", None),
        "summary under conda": ("summarize", {"python": "3.0.2"}),
        "figure that another rule draws now": ("study_figures", None),
        "fits of another seed": ("simulate", {"python": "2.7"}),
    }
    (tmp_path / "logs").mkdir()
    for name, (rule, versions) in jobs.items():
        (tmp_path / name).touch()
        usage = {"rule": rule, "output": str(tmp_path / name), "seconds": 1, "cpu_seconds": 1}
        usage |= {"peak_mb": 1} | ({"versions": versions} if versions else {})
        (tmp_path / f"logs/{name}.log").write_text(f"usage: {json.dumps(usage)}\n")
    used = [tmp_path / name for name in list(jobs)[:-1]]
    made = gather_provenance(resolve({}), HOST, [], tmp_path, used)
    assert (made["platform"]["python"], made["packages"]) == ("3.0.1", {"numpy": "0.1"})
    assert made["software"] == [
        {"rules": ["simulate"], "versions": None},
        {"rules": ["simulate"], "versions": {"python": "3.0.1"}},
        {"rules": ["summarize"], "versions": {"python": "3.0.2"}},
    ]
