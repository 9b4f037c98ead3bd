"""One invented panel in many layouts, each against the table that R printed for it."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from records import record
from runs import ROOT, SYNTHETIC

from latentr2._reproduction.audit.table1 import check_entries, check_statements
from latentr2._reproduction.config.published import load_claims, load_published
from latentr2._reproduction.studies.models import StudyModels
from latentr2._reproduction.studies.panel import fingerprint

PANELS = ROOT / "tests/data/panels"
TABLE = load_published(str(PANELS / "published.yaml"))["table1"]
PLAIN = pd.read_csv(PANELS / "plain.csv")
VOTES = PLAIN.filter(like="assessor")
MEAN = VOTES.mean(axis=1)
IDS = pd.Series(np.random.default_rng(0).permutation(len(PLAIN)) + 101, name="Probe")
CHEMISTRY = PLAIN[["androstenone", "skatole"]]
LONG = PLAIN.assign(tag=IDS).melt(["tag", *CHEMISTRY], var_name="who", value_name="v").dropna()


@pytest.fixture(autouse=True)
def without_the_curve(monkeypatch):
    """No test here looks at the curve over r, which takes nine fits."""
    monkeypatch.setattr(StudyModels, "curve", lambda *_: [])


def study(path, table=TABLE, **config):
    return record("boar_taint", config={"boar_taint_file": str(path), **config}, printed=table)


def assert_all_but_lambda6(found):
    assert found["problem"] is None
    cells = list(check_entries(TABLE, found))
    assert Counter(cell.verdict for cell in cells) == {"reproduced": 65, "differs": 1}
    [cell] = (cell for cell in cells if cell.verdict == "differs")
    assert cell.id == "table1.ordinal.lambda6.estimate"
    assert "exponent 2 would match" in cell.note
    dependent = sum("not independent evidence" in cell.note for cell in cells)
    assert dependent == 13 * found["by_fingerprint"]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(PANELS.glob("*.[ctz]*")), ids=lambda path: path.name)
def test_each_shipped_layout_needs_no_key(path):
    found = study(path)
    assert_all_but_lambda6(found)
    assert found["by_fingerprint"] == (path.stem in ("letters", "long_without_id", "no_names"))
    assert found["reading"]["information"] == {"binary": "expected", "ordinal": "observed"}


def nameless(table):
    return table.set_axis([f"V{j}" for j in range(table.shape[1])], axis=1)


def noise(columns, seed=1):
    """Concentrations that go with skatole, means on the rating scale, and small codes."""
    rng, n = np.random.default_rng(seed), len(PLAIN)
    kinds = (
        lambda: (PLAIN.skatole * rng.lognormal(0, 0.5, n)).round(4),
        lambda: (MEAN + rng.normal(0, 0.3, n)).clip(0, 5).round(2),
        lambda: rng.normal(size=n).round(3),
        lambda: rng.integers(1, 5, n),
    )
    return pd.DataFrame({f"n{j}": kinds[j % 4]() for j in range(columns)})


def standardized(values):
    return (values - values.mean()) / values.std()


KEPT = PLAIN.androstenone > 0
CODES = {"batch": IDS % 4 + 1, "sex": IDS % 2}
LAYOUTS = {
    "other units": lambda: nameless(pd.concat([VOTES, (1000 * CHEMISTRY).round(1)], axis=1)),
    "log10 with -Inf": lambda: nameless(
        np.log10(CHEMISTRY[KEPT]).reindex(PLAIN.index, fill_value=-np.inf).assign(m=MEAN)
    ),
    "standardized": lambda: nameless(standardized(np.log(CHEMISTRY[KEPT])).assign(m=MEAN)),
    "names that mislead": lambda: PLAIN.rename(columns={"androstenone": "SK", "skatole": "AN"}),
    "a second laboratory": lambda: PLAIN.assign(skatole=noise(1).n0, skatole_lab2=PLAIN.skatole),
    "codes around the block": lambda: nameless(
        pd.concat([CHEMISTRY.assign(**CODES), VOTES.assign(z=IDS % 3)], axis=1)
    ),
    "a code inside the block": lambda: nameless(
        pd.concat([PLAIN.iloc[:, :7].assign(z=IDS % 3), PLAIN.iloc[:, 7:]], axis=1)
    ),
    "99 for no rating": lambda: nameless(PLAIN.fillna(99)),
    "9 for no rating, named": lambda: PLAIN.fillna(9),
    "n.n. with decimal commas": lambda: (
        PLAIN.astype({"androstenone": object})
        .replace({"androstenone": {0: "n.n."}})
        .to_csv(sep=";", decimal=",", index=False)
        .replace("n.n.", "nn")
        .replace(".", ",")
        .replace("nn", "n.n.")
    ),
    "a limit of detection": lambda: PLAIN.assign(
        androstenone=PLAIN.androstenone.astype(str).where(KEPT, "< 0.01")
    ),
    "a median beside the mean": lambda: CHEMISTRY.assign(score=VOTES.median(axis=1), y=MEAN),
    "long with an id": lambda: LONG.sample(frac=1, random_state=1),
    "long and shuffled": lambda: nameless(LONG.drop(columns="tag").sample(frac=1, random_state=1)),
    "long in runs": lambda: LONG.sort_values("tag").drop(columns=["tag", "who"]),
    "long with a row number": lambda: LONG.drop(columns="tag").reset_index(),
    "long, all written once": lambda: (rows := LONG.sort_values("tag")).assign(
        **{c: rows[c].mask(rows.tag.duplicated()) for c in ("tag", *CHEMISTRY)}
    ),
    "100 columns": lambda: nameless(pd.concat([noise(88), PLAIN], axis=1)),
    "100 columns and a mean": lambda: nameless(pd.concat([noise(97), CHEMISTRY, MEAN], axis=1)),
    "two files": lambda: {
        "lab.csv": CHEMISTRY.assign(Nr=IDS.map("{:05}".format))[::-1],
        "panel.csv": nameless(VOTES.assign(row=range(len(IDS)), id=IDS)),
    },
    "three sheets, one long": lambda: {
        "all.xlsx": {
            "a": PLAIN[["androstenone"]].assign(tag=IDS)[KEPT],
            "s": PLAIN[["skatole"]].assign(tag=IDS)[::-1],
            "panel": LONG[["who", "tag", "v"]],
        }
    },
    "two files without ids": lambda: {"lab.csv": CHEMISTRY, "panel.csv": VOTES},
    "a file a batch": lambda: {"2013.csv": PLAIN[:200], "2014.csv": PLAIN[200:]},
    "an excerpt beside the data": lambda: {"a.csv": PLAIN[:100], "b.csv": PLAIN, "read.txt": "Hi."},
}


def write(folder, content):
    for name, table in (content if isinstance(content, dict) else {"d.csv": content}).items():
        if isinstance(table, dict):
            with pd.ExcelWriter(folder / name) as book:
                for sheet, frame in table.items():
                    frame.to_excel(book, sheet_name=sheet, index=False)
        else:
            (folder / name).write_text(
                table if isinstance(table, str) else table.to_csv(index=False)
            )
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts_need_no_key(layout, tmp_path):
    assert_all_but_lambda6(study(write(tmp_path, LAYOUTS[layout]())))


def test_raw_ratings_come_before_a_rounded_mean(tmp_path):
    table = nameless(pd.concat([MEAN.round(3), PLAIN], axis=1))
    assert "the mean of the 10 columns" in " ".join(study(write(tmp_path, table))["notes"])


def test_without_a_match_unclear_names_give_a_message_and_the_search_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "_MAX_WORK", 10**7)
    steps, usual = [], fingerprint._r2_of_pairs
    monkeypatch.setattr(fingerprint, "_r2_of_pairs", lambda *a: steps.append(1) or usual(*a))
    found = study(write(tmp_path, nameless(noise(100))))
    assert "studies.boar_taint.columns.AN" in found["problem"]
    assert 0 < len(steps) < 10


def test_the_printed_table_can_be_kept_out_of_it():
    assert "columns.AN" in study(PANELS / "no_names.csv", follow_printed=False)["problem"]
    found = study(PANELS / "plain.csv", follow_printed=False)
    assert set(found["reading"]["information"].values()) == {"expected"}
    assert found["match"]["cells_matched"] < 65


def test_no_estimate_comes_from_a_printed_value():
    guided, alone = (
        study(PANELS / "no_names.csv"),
        study(PANELS / "plain.csv", follow_printed=False),
    )
    estimates = ([row["estimate"] for row in found["table"]] for found in (guided, alone))
    assert next(estimates) == pytest.approx(next(estimates), abs=1e-9)


@pytest.mark.parametrize("path", [SYNTHETIC, PANELS / "plain.csv"], ids=["synthetic", "panel"])
def test_the_wrong_data_earn_nothing(path):
    paper = load_published()["table1"]
    found = study(path, paper)
    findings = [*check_entries(paper, found), *check_statements(load_claims().study, paper, found)]
    assert found["table"]
    assert {finding.verdict for finding in findings} == {"not checked"}


R_TABLE = """
d <- read.csv(args[1]); y <- rowMeans(d[3:12], na.rm = TRUE); k <- d$androstenone > 0
z <- function(v)
  if (args[2] == "before") c(scale(log(ifelse(v > 0, v, NA))))[k] else c(scale(log(v[k])))
d <- data.frame(AN = z(d$androstenone), SK = z(d$skatole), y = y[k])
d$b <- factor(if (args[3] == "left") d$y >= 2 else d$y > 2)
d$o <- cut(d$y, c(-Inf, 1:4, Inf), right = args[4] == "right", ordered_result = TRUE)
clm <- function(f) { s <- coef(summary(ordinal::clm(f, data = d, link = "probit")))
  cuts <- grepl("|", rownames(s), fixed = TRUE); s[cuts, 1] <- -s[cuts, 1]; s }
binary <- if (args[5] == "observed") clm(b ~ AN * SK) else
  coef(summary(glm(b ~ AN * SK, binomial("probit"), d, epsilon = 1e-12)))
linear <- summary(lm(y ~ AN * SK, d))
cat(sprintf("%.3f", c(linear$r.squared, t(rbind(coef(linear), binary, clm(o ~ AN * SK))[, -3]))))
write.csv(d[1:3], args[6], row.names = FALSE)
"""


@pytest.mark.parametrize(
    "reading",
    [
        ("before", "left", "left", "observed"),
        ("after", "right", "left", "expected"),
        ("before", "right", "right", "observed"),
    ],
)
def test_the_reading_behind_rs_table_is_found(reading, rscript, tmp_path):
    r2, *cells = rscript(R_TABLE, PANELS / "plain.csv", *reading, tmp_path / "z.csv").split()
    rows = iter(np.reshape(cells, (-1, 3)).tolist())
    models = {
        name: {"coefficients": {term: next(rows) for term in model["coefficients"]}, "measures": {}}
        for name, model in TABLE["models"].items()
    }
    models["linear"]["measures"] = {"ols": r2}
    for path in (PANELS / "letters.txt", tmp_path / "z.csv"):  # the second is standardized already
        found = study(path, TABLE | {"models": models})
        assert {cell.verdict for cell in check_entries(TABLE | {"models": models}, found)} == {
            "reproduced"
        }
        assert tuple(found["reading"]["closed"].values()) == reading[1:3]
        assert found["reading"]["standardized"] == reading[0] or path.name == "z.csv"
