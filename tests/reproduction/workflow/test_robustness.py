"""The target `robustness`, on a grid that `published_values` shrinks so that it is judged."""

import pandas as pd
import pytest
import yaml
from runs import planned, reproduce

GRID = {"n": [100, 200], "sigma": [1, 2], "r": [2, 3]}
CONFIG = {
    "grid": GRID,
    "published_values": "small.yaml",
    "designs": {"mixed": None},
    "robustness": {
        "more_seeds": 1,
        "readings": dict.fromkeys(["sigma_as_variance", "population_quantiles"]),
    },
}


@pytest.mark.deployment
def test_the_claims_are_judged_again_on_a_page_of_their_own(tmp_path):
    (tmp_path / "small.yaml").write_text(yaml.safe_dump({"simulation": {"grid": GRID}}))
    reproduce(tmp_path, "results/robustness/report.html", config=CONFIG)
    folder = tmp_path / "results/robustness"
    verdicts = pd.read_csv(folder / "verdicts.csv", dtype={"variant": str})
    assert verdicts.groupby(["kind", "variant"], sort=False).size().to_dict() == {
        ("seed", "2023"): 46,
        ("seed", "2024"): 46,
        ("reading", "noise_in_probit_only"): 46,
        ("extension", "equal_widths"): 46,
    }
    assert set(verdicts[verdicts.setting == "mixed"].outcome) == {"not checked"}
    assert "does not hold" not in set(verdicts[verdicts.kind == "extension"].outcome)
    single = verdicts[verdicts.setting == "single"]
    values = single.pivot(index="id", columns="variant", values="value")
    assert (values["2023"] != values["2024"]).all()
    moved = values.index[values["2023"] != values["noise_in_probit_only"]]
    assert list(moved) == ["claim.noise_others.single", "claim.noise_ug2.single"]
    assert (folder / "verdicts.pdf").read_bytes().startswith(b"%PDF")
    assert "noise predictors in the probit model only" in (folder / "report.html").read_text()

    still_to_do = planned(tmp_path, "robustness", config=CONFIG)
    assert "report" in still_to_do and "judge_variants" not in still_to_do
