"""Missing values: declared, suspected, and on their way through a formula."""

import shlex

import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError, fit, read_table
from latentr2._formula.model_data import evaluate
from latentr2._tables.options import missing_flags

SCALE = {1: "none", 2: "little", 3: "some", 4: "much"}


@pytest.fixture
def nines(sample):
    """Y is 9 in ten rows, and so is SCHOOL, where that is a school like any other."""
    return sample.assign(Y=sample.Y.mask(sample.index < 10, 9), SCHOOL=sample.index % 15)


@pytest.mark.parametrize("missing", ["Y=9", ["Y = 9.0"], {"Y": 9}, {"Y": ["8", 9]}])
def test_a_code_in_one_column(saved, nines, missing):
    assert saved(nines, missing=missing).count().to_dict() == {"X": 150, "Y": 140, "SCHOOL": 150}
    assert evaluate("Y ~ SCHOOL", nines, missing=missing).n_dropped == 10


@pytest.mark.parametrize("missing", ["Y=9", "Y=Don't know", "Y=Don’t know", "Don't know"])
@pytest.mark.parametrize("labels", [SCALE, {}])
def test_a_code_or_its_label(labelled, nines, missing, labels):
    labels = {"Y": {**labels, 9: "Don't know"}}
    before, after = labelled(nines, labels), labelled(nines, labels, missing=missing)
    assert "--missing" in " ".join(fit("Y ~ X", before).warnings)
    result = fit("Y ~ X", after)
    assert (len(result.levels), result.n_dropped) == (4, 10)
    assert not any("know" in warning for warning in result.warnings)
    late = evaluate("Y ~ X", before, missing=missing)
    assert late.response.tolist() == evaluate("Y ~ X", after).response.tolist()


def test_a_variable_is_a_factor_once_its_unlabelled_code_is_gone(labelled, nines):
    before, after = labelled(nines, {"Y": SCALE}), labelled(nines, {"Y": SCALE}, missing="Y=9")
    terms = ["Y[T.little]", "Y[T.some]", "Y[T.much]"]
    assert (
        evaluate("X ~ Y", before, missing="Y=9").column_names
        == evaluate("X ~ Y", after).column_names
        == terms
    )


def test_numbers_are_left_when_the_text_goes(saved, sample):
    data = sample.assign(X=sample.X.astype(str).mask(sample.index < 3, "n.d."), G="n.d.")
    frame = saved(data, missing="X=n.d.")
    assert (frame.X.dtype, frame.X.count(), frame.G.count()) == (float, 147, 150)
    assert evaluate("Y ~ X", data, missing={"X": "n.d."}).x[:, 0].tolist() == sample.X[3:].tolist()


def test_such_numbers_keep_the_decimal_mark_of_their_file(tmp_path):
    (tmp_path / "a.csv").write_text("x;z\n1.234;0,5\nn.d.;1,5\n987;2,5\n")
    assert read_table(tmp_path / "a.csv", missing="x=n.d.").x.dropna().tolist() == [1234, 987]


@pytest.mark.parametrize("value", ["9", "Refused", "9 - Refused"])
def test_a_numbered_answer_goes_by_any_part(nines, value):
    data = nines.assign(Y=[f"{y} - {SCALE.get(y, 'Refused')}" for y in nines.Y])
    assert evaluate("Y ~ X", data, missing={"Y": value}).n_dropped == 10


def test_a_code_in_single_precision():
    data = pd.DataFrame({"y": 1, "x": np.float32([1.5, 99.9, 2.5])})
    assert evaluate("y ~ x", data, missing="x=99.9").n_dropped == 1


def test_text_with_an_equals_sign(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("x,y,a=b\n1.5,9,1\n<=0.1,2,2\ny=9,3,3\n2.5,4,4\n")
    frame = read_table(path, missing=["<=0.1", "y=9", "a=b=4", ">=99"])
    assert frame.fillna(0).to_numpy().T.tolist() == [[1.5, 0, 0, 2.5], [9, 2, 3, 4], [1, 2, 3, 0]]
    assert frame.attrs["notes"] == []
    assert "changed nothing" in read_table(path, missing="code=none").attrs["notes"][0]
    assert "no 'refused' in 'y'" in read_table(path, missing="y=refused").attrs["notes"][0]
    for wrong in ("Y=2", {"Y": 2}):
        with pytest.raises(InputError, match="Did you mean 'y'"):
            read_table(path, missing=wrong)
    with pytest.raises(InputError, match="cannot hold"):
        read_table(path, missing=[{"y": 2}])


AGES, FIVE = list(range(18, 81)) * 2, [1, 2, 3, 4, 5] * 9
NORMAL = np.random.default_rng(0).normal(size=200).round(2).tolist()


def suspected(values, term="v"):
    notes = evaluate(f"y ~ {term}", pd.DataFrame({"y": 1, "v": values})).notes
    flags = [note.partition("add ")[2].partition(" (`")[0] for note in notes]
    return shlex.split(" ".join(flags))[1::2]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        *((AGES, codes) for codes in ([999], [-99], [-1], [-9, 998, 999], [99] * 6, [999.9])),
        *((FIVE, codes) for codes in ([9], [8, 9], [8], [-9], [-1], [77, 88, 99], [-8, -7], [98])),
        ([*FIVE, 6, 7] * 5, [9] * 4),
        ([0, 1] * 20, [9]),
        (list(range(11)) * 3, [99]),
        (NORMAL, [-99]),
        (NORMAL, [-999, 9999]),
        (["a", "b"], ["Don't know", "Refused"]),
        (["a", "b"], ["Prefer not to say", "weiß nicht", "DK/NA", "Not applicable"]),
    ],
)
def test_an_undeclared_code_is_reported_with_the_flag_that_removes_it(values, codes):
    flags = suspected([*values, *codes])
    assert set(flags) == {f"v={code}" for code in codes}
    assert suspected([*values, *codes], "I(v)") == flags
    model = evaluate("y ~ v", pd.DataFrame({"y": 1, "v": [*values, *codes]}), missing=flags)
    assert (model.n_dropped, len(model.notes)) == (len(codes), 1)


@pytest.mark.parametrize(
    "values",
    [
        *(AGES, FIVE, NORMAL, [*AGES, 88, 99], list(range(1, 10)), list(range(100)), [-1, 1]),
        *([-1, 0, 1], [-2, -1, 0, 1, 2], [-2, -1, 1, 2], [-3, -1, 1, 3], [0, 1, 2, 4, 8]),
        *([1, 3, 5, 7, 9], [3, 6, 9], [33, 66, 99], list(range(-9, 10)), [-1, 0, 1, 2, 3]),
        [0] * 30 + [1] * 20 + [2, 3, 4, 5, 6] * 2 + [9],
        ["EU", "NC", "DK"],
        pd.Categorical(["no", "not sure", "yes"], ["no", "not sure", "yes"], ordered=True),
    ],
)
def test_ordinary_values_raise_no_suspicion(values):
    assert suspected(values) == []


def test_a_response_without_order_names_the_flag_too(nines):
    data = nines.assign(Y=[SCALE.get(y, "Don't know") for y in nines.Y])
    for order in (None, list(SCALE.values())):
        with pytest.raises(InputError, match='--missing "Y=Don\'t know"'):
            fit("Y ~ X", data, order=order)
    assert "Don't know" in fit("Y ~ X", data, order=[*SCALE.values(), "Don't know"]).warnings[0]


@pytest.mark.parametrize("name", ["a b", "$(x)", 'it\'s "x"', "it's `x`"])
def test_the_flag_can_be_pasted_into_a_shell(name):
    assert shlex.split(missing_flags(name, "Don't")) == ["--missing", f"{name}=Don't"]


R_TERMS = [
    "I(a > median(a)) + b",
    "scale(a) + scale(b) + I(dose - mean(dose))",
    "I(b - mean(b, na.rm = TRUE)) + poly(a, 2) + bs(dose, 4)",
    "bs(b, 5) + site",
    "ifelse(a > 0, b, 0)",
    "ifelse(is.na(b), 0, b) + is.na(b)",
    "I(a > 0 | b > 0) + I(!(dose > 4 & b > 0))",
    "I(site %in% c('east', 'west')) + a",
    "I(site == 'west') + cut(b, c(-Inf, 0, Inf)) + pmax(b, a)",
    "log(zero) + factor(grade)",
]


def test_transforms_come_before_the_dropping_of_rows_as_in_r(table, rscript, tmp_path):
    table["zero"] = table.dose.mask(table.a > 1.2, 0)  # Its log is infinite only in dropped rows.
    table["y"] = table.y.mask(table.a > 1.2)
    table["b"] = table.b.mask(table.dose > 7)
    table["site"] = table.site.mask(table.dose < 1.5)
    table.to_csv(tmp_path / "d.csv")
    printed = rscript(
        """library(splines); d <- read.csv(args[1], na.strings = "")
        d$site <- factor(d$site, c("east", "North", "west"))
        for (terms in args[-1]) {
          cat(model.matrix(as.formula(paste("y ~", terms)), d)[, -1], "\\n")
        }""",
        tmp_path / "d.csv",
        *R_TERMS,
    )
    for terms, line in zip(R_TERMS, printed.splitlines(), strict=True):
        ours = evaluate(f"y ~ {terms}", table).x.ravel("F")
        assert ours == pytest.approx(np.array(line.split(), float), abs=1e-10), terms
    assert "were kept" in evaluate("y ~ ifelse(a > 0, b, 0)", table).notes[1]


def test_a_factor_keeps_its_order_when_a_level_goes(nines):
    levels = [*SCALE.values(), "Refused"]
    data = nines.assign(Y=pd.Categorical([SCALE.get(y, "Refused") for y in nines.Y], levels))
    assert list(evaluate("Y ~ X", data, missing="Refused").response.cat.categories) == levels[:4]
