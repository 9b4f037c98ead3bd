import pandas as pd
import pytest
from runs import reproduce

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
def test_the_claims_are_judged_again_on_a_page_of_their_own(tmp_path):
    reproduce(tmp_path, "robustness", config=CONFIG)
    results = tmp_path / "results"
    verdicts = pd.read_csv(results / "robustness/verdicts.csv", dtype={"variant": str})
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
    assert list(values["2023"]) == pytest.approx(list(audit.reproduced.astype(float)))
    assert (values["2023"] != values["2024"]).all()
    moved = values.index[values["2023"] != values["noise_in_probit_only"]]
    assert list(moved) == ["claim.noise_others.single", "claim.noise_ug2.single"]
    assert (results / "robustness/verdicts.pdf").read_bytes().startswith(b"%PDF")
    page = (results / "robustness/report.html").read_text()
    assert "noise predictors in the probit model only" in page
    assert 'href="robustness/report.html"' in (results / "report.html").read_text()
