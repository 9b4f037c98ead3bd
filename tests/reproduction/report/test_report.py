"""The report and the letter, rendered in this process from the paper's grid."""

import re
from dataclasses import replace
from html import unescape

import pandas as pd
import pytest
from audits import audit_of, paper_limits
from PIL import Image
from records import record
from runs import ROOT

from latentr2._files import write_csv, write_json
from latentr2._reproduction.audit.finding import Outcome
from latentr2._reproduction.audit.ranking import ranking_by_setting
from latentr2._reproduction.audit.robustness import VariantVerdict, write_verdicts
from latentr2._reproduction.config.published import load_published
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.report import overview
from latentr2._reproduction.report.report_page import make_report

pytestmark = pytest.mark.xdist_group("paper")
HOSTILE = r"<img src=x onerror=alert(1)> $a_b$ & 5% {{ 1 + 1 }}"
OWN_DESIGN = {"title": HOSTILE, "covariates": [{"distribution": "normal", "coefficient": 1}]}
PANELS = ROOT / "tests/data/panels"
PROVENANCE = {
    "created": "2023-01-01",
    "latentr2": "0",
    "commit": None,
    "seed": 2023,
    "platform": dict.fromkeys(["python", "system", "processor", "cores"], "x"),
    "packages": {},
    "inputs": {},
    "rules": {},
    "outputs": {"report.html": "0" * 64},
}


class Files(dict):
    """One picture stands for every figure."""

    def __missing__(self, name):
        if not name.endswith(".png"):
            raise KeyError(name)
        return self["picture"]


@pytest.fixture(scope="module")
def absent():
    return record("boar_taint", config={"boar_taint_file": None})


@pytest.fixture(scope="module")
def audit(paper_details, absent):
    return audit_of(paper_details, [absent])


@pytest.fixture(scope="module")
def render(tmp_path_factory, paper_details):
    folder = tmp_path_factory.mktemp("report")
    files = Files(picture=folder / "picture.png")
    Image.new("RGB", (1584, 900), "grey").save(files["picture"])
    fits = pd.DataFrame({"status": ["converged"], "fitter": "kernel", "count": 240_000})
    for name, table in {
        "audit/ranking_by_setting.csv": ranking_by_setting(paper_details),
        "simulation/limits.csv": paper_limits(),
        "simulation/outcomes.csv": fits,
        "designs/outcomes.csv": fits,
    }.items():
        write_csv(files.setdefault(name, folder / name), table)
    overview_file = files.setdefault("real_data/overview.json", folder / "overview.json")
    write_json(overview_file, {"errors": {}, "statuses": {}})

    def render(audit, records, config=None, more=None):
        audit.write(folder / "audit.csv", folder / "findings.json")
        inputs = Files(files | {"audit/findings.json": folder / "findings.json"} | (more or {}))
        settings = resolve(config or {})
        return make_report(settings, inputs, records, "boar_taint", PROVENANCE, "", (True, ""))

    return render


def text_of(html):
    text = re.sub(r"<style>.*?</style>|<[^>]+>", " ", html, flags=re.S)
    return " ".join(unescape(text).replace("’", "'").split())


def first_screen(report):
    return text_of(report.page.partition("<nav>")[0])


def test_the_first_screen_has_the_results_and_no_remark(render, audit, absent):
    report = render(audit, [absent])
    top = first_screen(report)
    assert "The paper's main result reproduces" in top
    assert "We contradict none of the paper's 22 simulation results" in top
    assert "our addition With strongly skewed categories" in top
    assert "Table 1 was not checked against the data" in top
    for point in audit.points:
        assert (point.title in top) == (point.kind in ("ours", "result"))
        assert point.title in text_of(report.page)
    assert "does not hold" not in top
    assert "./reproduce.sh robustness" in report.page


def with_outcome(findings, identifier, outcome):
    return [replace(f, outcome=outcome) if f.id == identifier else f for f in findings]


@pytest.mark.parametrize("outcome", [Outcome.HOLDS, Outcome.EXCEPTIONS, Outcome.TOO_CLOSE])
def test_the_headline_does_not_move_with_what_a_seed_moves(outcome, audit):
    usual = overview.answer(overview.items(audit.findings), None)
    for identifier in ("claim.same_shape.mixed", "claim.nearly_invariant.single"):
        changed = with_outcome(audit.findings, identifier, outcome)
        assert overview.answer(overview.items(changed), None) == usual


@pytest.mark.parametrize(
    ("identifier", "here", "elsewhere", "words"),
    [
        ("outperforms.mixed", Outcome.FAILS, None, "main result does not reproduce"),
        ("outperforms.mixed", Outcome.TOO_CLOSE, None, "too few replications"),
        ("outperforms.mixed", Outcome.HOLDS, Outcome.FAILS, "too few replications"),
        ("same_shape.mixed", Outcome.FAILS, Outcome.FAILS, "We contradict 1 of"),
        ("same_shape.mixed", Outcome.FAILS, Outcome.HOLDS, "contradicted under every seed"),
    ],
)
def test_the_headline_says_only_what_all_seeds_agree_on(identifier, here, elsewhere, words, audit):
    items = overview.items(with_outcome(audit.findings, f"claim.{identifier}", here))
    other_seeds = [(f"claim.{identifier}", elsewhere)] if elsewhere else []
    assert words in " ".join(overview.answer(items, None, other_seeds))


def variant(audit, kind, title, **changes):
    """The audit's own outcomes, with those of setting (b) changed for the named claims."""
    changes = {f"claim.{name}.mixed": outcome for name, outcome in changes.items()}
    return [
        VariantVerdict(kind, title, f.id, changes.get(f.id, f.outcome), 0, title, f.setting, f.what)
        for f in audit.findings
        if f.section == "claim"
    ]


@pytest.mark.parametrize(
    ("outcome", "seeds", "headline"),
    [
        (Outcome.HOLDS, "no claim changes from holding to failing", "We contradict none"),
        (Outcome.FAILS, "whether a claim fails depends on the seed", "some are under one or more"),
    ],
)
def test_other_seeds_and_readings(outcome, seeds, headline, render, audit, absent, tmp_path):
    verdicts = [
        *variant(audit, "seed", "seed 1"),
        *variant(audit, "seed", "seed 2", same_shape=outcome),
        *variant(audit, "reading", "one reading", outperforms=Outcome.FAILS),
        *variant(audit, "reading", "a second", noise_ug2=Outcome.FAILS),
        *variant(audit, "reading", "a third", noise_ug2=Outcome.HOLDS),
    ]
    write_verdicts(tmp_path / "v.csv", verdicts)
    report = render(audit, [absent], more={"robustness/verdicts.csv": tmp_path / "v.csv"})
    top, page = first_screen(report), text_of(report.page)
    assert f"Under 1 other seed, {seeds}" in top
    assert headline in top
    assert "the main result fails with one reading, and lesser claims fail with a second." in top
    assert "they change 1 of the 46 outcomes." in page
    assert "With a third, no further claim fails." in page
    assert "“Noise predictors make no substantial difference to ug2”, in (b)" in page
    assert "./reproduce.sh robustness" not in page


def test_the_letter_tells_every_point_and_asks_for_what_we_lack(render, audit, absent):
    note = render(audit, [absent]).note
    assert max(map(len, note.splitlines())) <= 88
    letter = " ".join(note.split())
    assert "λ₃, which your paper does not recommend" in letter
    assert all(
        point.title[-30:] in letter.replace("your paper", "the paper") for point in audit.points
    )
    for wanted in ("Your simulation code", "Your figures", "The columns behind Table 1"):
        assert wanted in letter
    assert "We have not been able to check that table" in letter


@pytest.mark.slow
def test_the_wrong_data_are_named_and_earn_nothing(render, paper_details):
    synthetic = record("boar_taint")
    quick = {"grid": {"n": [100]}}
    report = render(audit_of(paper_details, [synthetic], quick), [synthetic], quick)
    top = first_screen(report)
    assert "The simulation was not checked" in top
    assert "computed from a local file" in top
    assert "boar_taint_synthetic.csv" in top
    assert "probably not the paper's data or columns" in top
    assert "Data: Mörlein" not in report.page
    assert "closest penalty" not in top


@pytest.mark.slow
def test_an_entry_that_differs_from_the_data_is_one_point(render, paper_details):
    published = load_published(str(PANELS / "published.yaml"))
    config = {"boar_taint_file": str(PANELS / "plain.csv")}
    panel = record("boar_taint", config=config, printed=published["table1"])
    audit = audit_of(paper_details, [panel], {"grid": {"n": [100]}}, published)
    report = render(audit, [panel])
    top = first_screen(report)
    assert "From a local file, 65 of the 66 entries of Table 1 are reproduced and 1 differs." in top
    assert top.count("entry for λ₆ does not follow") == 1
    assert "not verified against Zenodo" in " ".join(report.note.split())


@pytest.mark.parametrize("width", [360, 1366])
def test_the_report_in_a_browser(width, open_page, render, audit, absent, tmp_path):
    records = [absent, record("wine", title=HOSTILE)]
    path = tmp_path / "report.html"
    path.write_text(render(audit, records, {"designs": {"own": OWN_DESIGN}}).page, "utf-8")
    page = open_page(path, width)
    assert page.evaluate("document.images.length") == 18
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(e => e.id)")
    assert {finding.id for finding in audit.findings} <= set(ids)
    assert HOSTILE in page.inner_text("#study-wine")
    assert HOSTILE in page.inner_text("#design-own")
