"""The report, the letter and the robustness page, rendered in this process."""

import re
from dataclasses import replace
from html import unescape

import pandas as pd
import pytest
from audits import audit_of, shifted
from PIL import Image
from records import record
from runs import ROOT

from latentr2._files import write_csv, write_json
from latentr2._reproduction.audit.additions import ranking, ranking_by_setting
from latentr2._reproduction.audit.finding import Outcome
from latentr2._reproduction.audit.robustness import variant_verdict
from latentr2._reproduction.config.published import load_published
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.report.report_page import answer, make_report
from latentr2._reproduction.report.robustness_page import robustness_page

pytestmark = pytest.mark.xdist_group("paper")
HOSTILE = r"<img src=x onerror=alert(1)> $a_b$ & 5% {{ 1 + 1 }}"
OWN_DESIGN = {"title": HOSTILE, "covariates": [{"distribution": "normal", "coefficient": 1}]}
PANELS = ROOT / "tests/data/panels"
PRINTED = load_published()["table1"]
PROVENANCE = {"created": "2023-01-01", "latentr2": "0", "commit": None, "software": []}
SMALL_GRID = {"grid": {"n": [100]}}


class Files(dict):
    """One picture stands for every figure."""

    def __missing__(self, name):
        if not name.endswith(".png"):
            raise KeyError(name)
        return self["picture"]


@pytest.fixture(scope="module")
def picture(tmp_path_factory):
    path = tmp_path_factory.mktemp("picture") / "picture.png"
    Image.new("RGB", (1152, 900), "grey").save(path)
    return path


@pytest.fixture(scope="module")
def absent():
    return record("boar_taint", config={"boar_taint_file": None})


@pytest.fixture(scope="module")
def audit(paper_details, absent):
    return audit_of(paper_details, [absent])


@pytest.fixture
def render(tmp_path, picture, paper_details):
    def render(audit, records, config=None, details=paper_details, designs=None, **options):
        settings = resolve(config or {})
        fits = pd.DataFrame({"status": ["converged"], "count": 240_000})
        tables = {
            "audit/ranking.csv": ranking(details, settings["penalties"]),
            "audit/ranking_by_setting.csv": ranking_by_setting(details, settings["penalties"]),
            "simulation/outcomes.csv": fits,
            "designs/outcomes.csv": fits,
            "designs/summary.csv": fits if designs is None else designs.iloc[:, :-2],
        }
        names = [*tables, "audit/findings.json", "real_data/overview.json"]
        files = Files({name: tmp_path / name for name in names}, picture=picture)
        for name, table in tables.items():
            write_csv(files[name], table)
        write_json(files["real_data/overview.json"], {"errors": {}, "statuses": {}})
        audit.write(tmp_path / "audit.csv", files["audit/findings.json"])
        printed, baseline = options.get("printed", PRINTED), options.get("baseline", (True, ""))
        report = make_report(settings, files, records, printed, PROVENANCE, baseline)
        assert len(report.summary) <= 4 and max(map(len, report.summary)) < 80
        return report

    return render


def text_of(html):
    text = re.sub(r"<style>.*?</style>|<[^>]+>", " ", html, flags=re.S)
    return " ".join(unescape(text).replace("’", "'").split())


def first_screen(report):
    return text_of(report.page.partition("<nav>")[0])


def test_the_first_screen_has_the_answer_and_three_findings(render, audit, absent):
    report = render(audit, [absent])
    top = first_screen(report)
    for words in ("the simulation study", "main result replicates", "Of 22 claims", "none fails"):
        assert words in top
    assert "criteria are ours" in top
    assert report.page.partition("<nav>")[0].count("<li>") == 3
    assert re.findall(r" (0\.\d+)", top)[:3] == ["0.30", "0.34", "0.40"]
    assert "boar_taint_file" in report.summary[1]


def test_each_statement_stands_with_its_quotation_and_criterion(render, audit, absent):
    page = render(audit, [absent]).page
    for finding in audit.findings:
        if finding.group in ("claim", "study", "penalties", "measure"):
            [row] = re.findall(rf'<tr id="{finding.subject}">(.*?)</tr>', page, re.S)
            assert finding.quote in text_of(row)
            assert finding.criterion in text_of(row)
    assert re.findall("<mark>(.*?)</mark>", page) == ["0.807"]


def with_outcome(findings, identifier, outcome):
    return [replace(f, outcome=outcome) if f.id == identifier else f for f in findings]


@pytest.mark.parametrize(
    ("identifier", "outcome", "main_result", "failing"),
    [
        ("outperforms.mixed", Outcome.FAILS, "fails", 1),
        ("outperforms.mixed", Outcome.TOO_CLOSE, "unclear", 0),
        ("same_shape.mixed", Outcome.FAILS, "replicates", 1),
        ("no_extension.mixed", Outcome.FAILS, "replicates", 0),
    ],
)
def test_the_answer_follows_the_findings(identifier, outcome, main_result, failing, audit):
    found = answer(with_outcome(audit.findings, f"claim.{identifier}", outcome), None)
    assert (found.main_result, found.claims[Outcome.FAILS]) == (main_result, failing)


def test_other_results_give_another_report(render, paper_details, absent):
    changed = shifted(paper_details, "measure == 'lambda4' and r > 2", 0.05)
    changed = shifted(changed, "measure == 'mckelvey_zavoina' and r > 2", 0.1)
    audit = audit_of(changed, [absent])
    report = render(audit, [absent], details=changed, baseline=(False, "It differs."))
    assert "does not replicate" in first_screen(report)
    assert "does not replicate" in report.summary[0]
    assert "could not replicate" in " ".join(report.letter.split())
    assert "McKelvey" not in first_screen(report)
    assert "stays level" not in report.page
    assert "It differs." in first_screen(report)
    assert "independent check" in report.summary[-1]  # the means now miss their limits


def test_the_letter_has_our_findings_with_their_sizes(render, audit, absent):
    letter = render(audit, [absent]).letter
    assert max(map(len, letter.splitlines())) < 80
    for words in ("equal width", "0.377 against 0.379", "at most 0.002", "0.807", "are ours"):
        assert words in " ".join(letter.split())


def test_own_penalties_and_designs_are_ranked(render, audit, absent, paper_details):
    best = paper_details.query("measure == 'mckelvey_zavoina'").assign(measure="calibrated")
    others = paper_details.query("measure != 'calibrated'")
    details = pd.concat([others, best.assign(rmse=best.rmse / 2)])
    binary = details.query("design == 'single' and r == 2").assign(design="own")
    config = {"penalties": {"calibrated": "r"}, "designs": {"own": OWN_DESIGN | {"r": [2]}}}
    page = render(audit, [absent], config, details, binary).page
    assert text_of(page).count("Your penalty calibrated has rank 1 of 11") == 3
    assert page.count("calibrated (your penalty)") == 2
    assert ">Calibrated R²" not in page


@pytest.mark.slow
def test_the_wrong_data_are_named_and_earn_nothing(render, paper_details):
    synthetic = record("boar_taint")
    report = render(audit_of(paper_details, [synthetic], SMALL_GRID), [synthetic], SMALL_GRID)
    top = first_screen(report)
    for words in ("simulation was not checked", "boar_taint_synthetic.csv", "probably not"):
        assert words in top
    assert "the simulation study" in top
    assert "Data: Mörlein" not in report.page


@pytest.mark.slow
def test_an_entry_that_differs_from_the_data_is_queried_once(render, paper_details):
    published = load_published(str(PANELS / "published.yaml"))
    config = {"boar_taint_file": str(PANELS / "plain.csv")}
    panel = record("boar_taint", config=config, printed=published["table1"])
    audit = audit_of(paper_details, [panel], SMALL_GRID, published)
    report = render(audit, [panel], printed=published["table1"])
    assert "From a local file, we reproduce 65 of the 66" in first_screen(report)
    assert "the simulation study" not in first_screen(report)
    assert report.page.count("Ordinal model: λ₆") == report.page.count("<mark>") == 1
    assert "not verified against Zenodo" in " ".join(report.letter.split())


@pytest.mark.slow
def test_an_invented_table_does_not_pass_for_the_papers(render, paper_details):
    published = load_published(str(PANELS / "published.yaml"))
    config = {"boar_taint_file": str(PANELS / "plain.csv"), "published_values": "invented.yaml"}
    panel = record("boar_taint", config=config, printed=published["table1"])
    audit = audit_of(paper_details, [panel], SMALL_GRID, published)
    report = render(audit, [panel], config, printed=published["table1"], baseline=(False, "No."))
    assert "the simulation study" in first_screen(report)
    assert "in place of the manuscript" in first_screen(report)
    assert "against 1 statement" in first_screen(report)  # the panel has only 420 samples
    assert "as the paper prints it" not in report.page
    assert "own application" not in report.page + report.letter
    assert "invented.yaml" in report.letter and "published_values" in report.summary[1]


def test_few_replications_are_named_beside_the_answer(render, audit, absent):
    report = render(audit, [absent], {"replications": 20})
    for text in (first_screen(report), report.summary[0], " ".join(report.letter.split())):
        assert "only 20 replications" in text
    assert "replications" not in first_screen(render(audit, [absent]))


def variant(audit, kind, title, **changes):
    """Return the audit's own outcomes, with those of setting (b) changed for the named claims."""
    findings = [finding for finding in audit.findings if finding.group == "claim"]
    for name, outcome in changes.items():
        findings = with_outcome(findings, f"claim.{name}.mixed", outcome)
    return [variant_verdict(kind, title.split()[-1], title, finding) for finding in findings]


@pytest.mark.parametrize(
    ("outcome", "words"),
    [(Outcome.HOLDS, "no claim changes"), (Outcome.FAILS, "depends on the seed")],
)
def test_the_robustness_page_keeps_readings_and_extensions_apart(outcome, words, audit, picture):
    verdicts = [
        *variant(audit, "seed", "seed 1"),
        *variant(audit, "seed", "seed 2", same_shape=outcome),
        *variant(audit, "reading", f"{HOSTILE} one", noise_ug2=Outcome.FAILS),
        *variant(audit, "extension", "equal_widths", outperforms=Outcome.FAILS),
    ]
    page = robustness_page(verdicts, picture, PRINTED)
    _, seeds, readings, extensions, _ = map(text_of, page.split("<section>"))
    assert words in seeds and "1 of the 46" in seeds
    assert HOSTILE in readings and "<img src=x" not in page
    assert "does not hold" in readings and "any substantial difference" in readings
    assert "main result does not carry over" in extensions and "0.377" in extensions
    assert "†" in extensions and "†" not in readings
    assert "does not hold" not in extensions and "fail" not in extensions


@pytest.mark.parametrize("width", [360, 1366])
def test_the_report_in_a_browser(width, open_page, render, audit, absent, paper_details, tmp_path):
    records = [absent, record("wine", title=HOSTILE)]
    designs = paper_details.query("design == 'single'").assign(design="own")
    report = render(audit, records, {"designs": {"own": OWN_DESIGN}}, designs=designs)
    (tmp_path / "report.html").write_text(report.page, "utf-8")
    page = open_page(tmp_path / "report.html", width)
    assert page.evaluate("document.images.length") == 18
    assert HOSTILE in page.inner_text("#study-wine")
    assert HOSTILE in page.inner_text("#design-own")
