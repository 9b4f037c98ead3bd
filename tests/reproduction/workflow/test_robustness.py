import pandas as pd
import pytest
from runs import reproduce, times

from latentr2._reproduction.audit.robustness import read_verdicts
from latentr2._reproduction.config.settings import resolve

#: One of the paper's settings on its whole grid, so that its claims are judged.
CONFIG = {
    "grid": {"n": [100, 500, 1000], "sigma": [1, 2, 3, 4], "r": list(range(2, 11))},
    "designs": {"mixed": None},
    "studies": {"wine": None},
    "real_data": {"datasets": dict.fromkeys(list(resolve({})["real_data"]["datasets"])[1:])},
    "robustness": {
        "more_seeds": 1,
        "readings": dict.fromkeys(["sigma_as_variance", "population_quantiles", "equal_widths"]),
    },
}


@pytest.mark.slow
def test_the_claims_are_judged_again_and_the_report_shows_it(tmp_path):
    reproduce(tmp_path, "robustness", config=CONFIG)
    results = tmp_path / "results"
    verdicts = pd.DataFrame(read_verdicts(results / "robustness/verdicts.csv"))
    assert verdicts.groupby(["kind", "variant"], sort=False).size().to_dict() == {
        ("seed", "2023"): 46,
        ("seed", "2024"): 46,
        ("reading", "noise_in_probit_only"): 46,
    }
    assert set(verdicts[verdicts.setting == "mixed"].outcome) == {"not checked"}
    single = verdicts[verdicts.setting == "single"]
    outcomes, values = (
        single.pivot(index="id", columns="variant", values=name) for name in ("outcome", "value")
    )
    audit = pd.read_csv(results / "audit/audit.csv", index_col="id").loc[outcomes.index]
    assert list(outcomes["2023"]) == list(audit.outcome)
    assert list(values["2023"]) == list(audit.reproduced.astype(float))
    assert (values["2023"] != values["2024"]).all()
    moved = values.index[values["2023"] != values["noise_in_probit_only"]]
    assert list(moved) == ["claim.noise_others.single", "claim.noise_ug2.single"]
    assert (results / "robustness/verdicts.pdf").read_bytes().startswith(b"%PDF")
    assert "noise predictors in the probit model only" in (results / "report.html").read_text()

    # The default target keeps them in the report, and under another seed does not make them.
    before = times(tmp_path)
    reproduce(tmp_path, config=CONFIG)
    assert times(tmp_path) == before
    assert "robustness" not in reproduce(tmp_path, "--dry-run", config=CONFIG | {"seed": 1})
