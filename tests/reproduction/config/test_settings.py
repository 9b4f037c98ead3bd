import re
from dataclasses import replace

import pytest
from runs import ROOT

from latentr2 import InputError
from latentr2._reproduction.config.settings import (
    as_overlay,
    config_warnings,
    foreign_keys,
    resolve,
    suite_cells,
    suites,
    variants,
)
from latentr2._reproduction.config.yaml_files import read_yaml

NORMAL = {"distribution": "normal", "coefficient": 1}


def design(**keys):
    return {"designs": {"own": {"covariates": [NORMAL] * 3, **keys}}}


def study(**keys):
    return {"studies": {"own": {"formula": "y ~ x", "file": "own.csv", **keys}}}


def test_the_default_is_the_papers_240_000_fits():
    settings = resolve({})
    cells = suite_cells(settings, "simulation")
    assert settings["replications"] * sum(len(c.r) + len(c.noise_r) for c in cells) == 240_000


def test_own_designs_leave_the_papers_grid_alone():
    settings = resolve(design(n=[77]))
    assert suite_cells(settings, "simulation") == suite_cells(resolve({}), "simulation")
    assert {cell.n for cell in suite_cells(settings, "designs")} == {77}


def test_the_new_options_leave_the_labels_of_stored_fits_alone():
    cell = suite_cells(resolve({}), "simulation")[0]
    assert not {"sigma_is", "noise_in_linear"} & set(cell.to_dict())
    assert replace(cell, sigma_is="variance").to_dict()["sigma_is"] == "variance"


def test_each_variant_changes_one_thing():
    settings = resolve({"seed": 7})
    own, *others = variants(settings)
    assert own.suite == suites(settings)["simulation"]
    seeds = [variant for variant in others if variant.kind == "seed"]
    assert [variant.suite.seed for variant in seeds] == [8, 9, 10, 11, 12]
    assert all(variant.suite.cells == own.suite.cells for variant in seeds)
    before = own.suite.cells[0].to_dict()
    changes = {
        v.name: {
            key: new for key, new in v.suite.cells[0].to_dict().items() if before.get(key) != new
        }
        for v in others
        if v.kind == "reading" and v.suite.seed == 7
    }
    assert changes["equal_widths"] == {"cuts": "equal_widths"}
    assert [len(change) for change in changes.values()] == [1] * (len(others) - len(seeds))


def test_text_from_the_command_line_gets_its_type():
    config = {"offline": "false", "strict": "true", "replications": "1e4", "seed": "7"}
    settings = resolve(config | {"grid": {"n": ["500", "100"], "sigma": ["0.5", "1/3"]}})
    assert [settings[key] for key in config] == [False, True, 10_000, 7]
    assert [(c.n, c.sigma) for c in suite_cells(settings, "simulation")][:2] == [
        (100, 1 / 3),
        (100, 0.5),
    ]


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"replication": 5}, "replication: there is no such key. Did you mean replications?"),
        ({"replications": 0}, "replications: 0 will not do"),
        ({"replications": 10.000}, "replications: 10.0 will not do"),
        ({"replications": "1,000"}, "replications: '1,000' will not do"),
        ({"seed": True}, "seed: True will not do"),
        ({"offline": "maybe"}, "offline: 'maybe' will not do. Give true or false"),
        ({"format_version": 2}, "format_version: 2 will not do"),
        ({"grid": {"r": [2, 21]}}, "grid.r[1]: 21 will not do"),
        ({"grid": {"n": 100}}, "grid.n: 100 will not do"),
        ({"grid": {"sigma": [float("nan")]}}, "grid.sigma[0]"),
        ({"grid": {"sigma": [1, "1.0"]}}, "grid.sigma"),
        ({"grid": {"sigma": [1.0e-6]}}, "designs.single.sigma: at 1e-06 the covariates"),
        ({"grid": {"sigma": [1, 0.001]}}, "Give more than 0.0022"),
        ({"replications": 10**10}, "Give a whole number from 2 to 10000000"),
        ({"grid": None}, "designs.single.n: it is missing"),
        ({"designs": {"../up": {}}}, "designs: '../up' will not do"),
        ({"designs": {"own": {}}}, "designs.own.covariates: it is missing"),
        (design(errors="t2"), "designs.own.errors"),
        (design(correlation=-0.6), "designs.own.correlation: no covariates"),
        (design(correlation=[[1, 0], [0, 1]]), "designs.own.correlation: give 3 rows"),
        (design(cuts=[[1, 2], [2, 1]]), "designs.own.cuts"),
        (design(cuts=[1, [2, 1]]), "designs.own.cuts"),
        (design(sigma_is="var"), "designs.own.sigma_is: 'var' will not do. Give sd or variance"),
        (design(sigma=[1e-7], sigma_is="variance"), "Give more than 3e-06"),
        ({"robustness": {"more_seeds": 0}}, "robustness.more_seeds: 0 will not do"),
        ({"robustness": {"readings": {"own": {"n": [50]}}}}, "readings.own.n: there is no such"),
        ({"robustness": {"readings": {"seed2024": {}}}}, "readings: 'seed2024' will not do"),
        (design(n=[12]), "designs.own.n: 12 rows"),
        (design(covariates=[NORMAL | {"probability": 0.2}]), "covariates[0].probability"),
        ({"penalties": {"lambda2": "r"}}, "penalties.lambda2: The penalty 'lambda2' has the name"),
        ({"penalties": {"own": "r - 2"}}, "penalties.own: The penalty own = r - 2 is 0 at r = 2"),
        ({"studies": {"own": {"formula": "y ~ x"}}}, "studies.own.file: it is missing"),
        (study(cuts=[2, 1]), "studies.own.cuts"),
        (study(order=[False, True]), "studies.own.order[0]: False will not do. Give text (put"),
        (study(transform={"x": ["ln"]}), "studies.own.transform.x[0]"),
    ],
)
def test_errors_name_the_key(config, words):
    with pytest.raises(InputError, match=re.escape(words)):
        resolve(config)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_as_windows_saves_it(encoding, tmp_path):
    (tmp_path / "c").write_bytes("seed: 5\r\ntitle: März\r\n".encode(encoding))
    assert read_yaml(tmp_path / "c") == {"seed": 5, "title": "März"}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"seed: 1\nseed: 2", "line 2: the key 'seed' is given twice"),
        (b"seed: 0100", "line 1: YAML misreads 0100"),
        (b"r: 2:10", "line 1: YAML misreads 2:10"),
        (b"grid:\n\tn: [1]", "line 2"),
        (b"title: M\xe4rz", "not UTF-8"),
        (b"seed=5", "holds no keys"),
        (b"", "holds no keys"),
    ],
)
def test_yaml_that_would_be_misread_is_refused(content, words, tmp_path):
    (tmp_path / "c").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_yaml(tmp_path / "c")


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"studies": {"wine": {"binary_cut": None, "credit": None}}},
        {"studies": {"wine": {"bundled": None, "file": "own.csv", "cuts": None}}},
        {"studies": {"boar_taint": None}, "designs": {"mixed": None}},
        {"stress": {"designs": {"peaked": None}, "penalties": {"lambda2_effective": None}}},
        {"robustness": {"readings": {"equal_widths": None, "logit": {"link": "logit"}}}},
    ],
)
def test_the_written_config_repeats_the_run(config):
    settings = resolve(config)
    assert resolve(as_overlay(settings)) == settings


def test_a_penalty_may_keep_the_name_of_a_later_measure():
    settings = resolve({"penalties": {"calibrated": "r", "own": "r"}})
    assert settings["penalties"]["calibrated"] == "r"
    [warning] = config_warnings(settings)
    assert "calibrated means your penalty" in warning
    assert config_warnings(resolve({})) == []


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("samples: a.tsv\nseed: 007", ["samples"]),
        ("replication: 5", []),  # a typo, which gets the message that suggests the right key
        ("seed: 1\noffline: true\nsamples: 3", []),
        ("- not a mapping", []),
        ("broken: [", []),
    ],
)
def test_another_projects_config_is_told_from_ours(text, keys, tmp_path):
    (tmp_path / "c").write_text(text)
    assert foreign_keys(tmp_path / "c") == keys


def test_a_stored_config_may_give_a_part_of_the_variant_that_was_a_default():
    settings = resolve({"robustness": {"readings": {"sigma_as_variance": {"title": "variance"}}}})
    assert settings["robustness"]["readings"]["sigma_as_variance"]["sigma_is"] == "variance"


def test_a_config_of_format_1_still_resolves(data_dir):
    """tests/data/format1 was written by a release. Never regenerate it."""
    stored = read_yaml(data_dir / "format1/config.yaml")
    settings = resolve(stored)
    assert {key: settings[key] for key in ("seed", "grid", "penalties")}.items() <= stored.items()
    assert set(settings["designs"]) == set(stored["designs"])


def test_the_examples_in_the_config_manual_resolve(tmp_path):
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "config/README.md").read_text(), re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "c").write_text(example)
        assert resolve(read_yaml(tmp_path / "c")) != resolve({})
