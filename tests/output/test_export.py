"""`--export` and `latentr2.export`. Each format is read back as a user's program would."""

import csv
import string
import subprocess
from html.parser import HTMLParser

import docx
import markdown
import pandas as pd
import pytest

import latentr2
from latentr2._cli import main
from latentr2._output.blocks import TextTable
from latentr2._output.export import write_tables

TEXTS = [
    "=HYPERLINK(1)", "+a", "- b", "@c", "<b>d</b> &amp; <!--", "*e* _f_ **g**", "[h](i) ![j](k)",
    "`l` | m \\| n", "$o$ ^p^ ~~q~~", "# r", "> s", "1. t", "[u]: v", "\\input{w} % x", "---",
    "y--z ,,a'' ?`", string.punctuation,
]  # fmt: skip


class Texts(HTMLParser):
    """The text of each table cell and paragraph, and the tags that occur."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.tags = [], set()
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        if text.strip():
            self.texts.append(text)


def exported(path):
    """Write TEXTS as the cells of a table, and as paragraphs."""
    blocks = [TextTable([[text] for text in TEXTS]), TEXTS]
    write_tables(path, pd.DataFrame({"=name": TEXTS}), blocks)
    return path.read_text(errors="replace")


def compiled(folder, pdflatex):
    """The log of a paper that loads the packages that the file's first line asks for."""
    packages = ["booktabs", *(["longtable"] if "longtable" in first_line(folder / "a.tex") else [])]
    (folder / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{','.join(packages)}}}\usepackage[T1]{{fontenc}}"
        r"\begin{document}\input{a}\end{document}"
    )
    command = [pdflatex, "-halt-on-error", "-no-shell-escape", "paper"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def first_line(path):
    return path.read_text().splitlines()[0]


def test_text_stays_text_in_markdown_and_html(tmp_path):
    rendered = Texts(markdown.markdown(exported(tmp_path / "a.md"), extensions=["extra"]))
    assert rendered.texts == TEXTS * 2
    assert rendered.tags == {"table", "thead", "tbody", "tr", "th", "td", "p"}
    assert Texts(exported(tmp_path / "a.html").partition("<body>")[2]).texts == TEXTS * 2


def test_no_cell_of_a_csv_file_is_a_spreadsheet_formula(tmp_path):
    cells = [row[0] for row in csv.reader(exported(tmp_path / "a.csv").splitlines())]
    assert [cell.removeprefix("'") for cell in cells] == ["=name", *TEXTS]
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_text_stays_text_in_excel(tmp_path):
    exported(tmp_path / "a.xlsx")
    sheet = pd.read_excel(tmp_path / "a.xlsx", engine="calamine")  # a formula would be empty
    assert sheet["=name"].tolist() == TEXTS


def test_text_stays_text_in_word(tmp_path):
    exported(tmp_path / "a.docx")
    document = docx.Document(tmp_path / "a.docx")
    assert [row.cells[0].text for row in document.tables[0].rows] == TEXTS
    assert [paragraph.text for paragraph in document.paragraphs if paragraph.text] == TEXTS


@pytest.mark.parametrize("suffix", [".md", ".html", ".docx", ".xlsx", ".tex"])
def test_a_line_break_or_a_control_character_stays_within_its_text(suffix, tmp_path):
    text = "a\nb\x01"
    blocks = [TextTable([[text], [text]], 0, text, [text]), [text]]
    write_tables(tmp_path / f"a{suffix}", pd.DataFrame({text: [text]}), blocks)
    if suffix not in (".docx", ".xlsx"):  # whose libraries raise an error for such characters
        assert "a\nb" not in (tmp_path / f"a{suffix}").read_text()


def test_text_stays_text_in_latex(tmp_path, pdflatex):
    source = exported(tmp_path / "a.tex")
    assert "\\input" not in source and "--" not in source and ",," not in source
    compiled(tmp_path, pdflatex)


def test_a_long_table_breaks_across_pages_and_keeps_its_numbers(tmp_path, pdflatex):
    rows = [["study", "R²"], ["long " * 40, "0"], *([f"s_{i}", "-0.25"] for i in range(150))]
    write_tables(tmp_path / "a.tex", pd.DataFrame(), [TextTable(rows, 0, "50% of #1", ["A note."])])
    assert "Overfull" not in compiled(tmp_path, pdflatex)
    assert r"s\_149 & $-$0.25 \\" in (tmp_path / "a.tex").read_text()


def test_a_wide_table_is_split_and_keeps_its_cells(tmp_path):
    frame = pd.DataFrame({"study": ["A"], **{f"measure {j}": [j + 0.5] for j in range(30)}})
    latentr2.export(frame, tmp_path / "a.docx")
    parts = [
        [c.text for c in part.rows[1].cells] for part in docx.Document(tmp_path / "a.docx").tables
    ]
    assert len(parts) > 1 and {label for label, *_ in parts} == {"A"}
    assert [float(cell) for _, *cells in parts for cell in cells] == frame.iloc[0, 1:].tolist()


WINE = ["fit", "example:wine", "rating ~ temp * contact", "--link=logit", "--bootstrap=20"]


@pytest.fixture(scope="module")
def result():
    wine = latentr2.read_table("example:wine")
    return latentr2.fit(WINE[2], wine, link="logit", bootstrap=20)


def test_the_csv_and_excel_files_are_the_tidy_table(result, tmp_path):
    assert not main([*WINE, f"--export={tmp_path}/new/a.CSV", f"--export={tmp_path}/a.xlsx"])
    assert (tmp_path / "new/a.CSV").read_bytes().startswith(b"kind,term,")  # no byte-order mark
    frame = result.to_frame()
    for read in (
        pd.read_csv(tmp_path / "new/a.CSV"),
        pd.read_excel(tmp_path / "a.xlsx", engine="calamine"),
    ):
        pd.testing.assert_frame_equal(read.astype(frame.dtypes), frame, rtol=1e-9)


@pytest.mark.parametrize("suffix", [".md", ".html", ".tex", ".svg"])
def test_python_writes_what_the_command_writes(suffix, result, tmp_path):
    assert not main([*WINE, f"--export={tmp_path}/a{suffix}", "--digits=2", "--all-measures"])
    latentr2.export(result, f"{tmp_path}/new/a{suffix}", digits=2, all_measures=True)
    assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"new/a{suffix}").read_bytes()


@pytest.mark.parametrize("name", ["a.md", "a.html"])
def test_a_table_for_a_paper_has_a_caption_labels_and_a_note(name, result, tmp_path):
    latentr2.export(result, tmp_path / name)
    text = (tmp_path / name).read_text()
    for words in (
        "Table 2. Cumulative logit",
        "temp: warm × contact: yes",
        "−1.411",
        "temp = cold",
    ):
        assert words in text
    assert "0.396" in text and "0.3958" not in text and "[T." not in text


def test_the_word_file_has_real_tables_the_sentence_and_the_warnings(tmp_path):
    wine = latentr2.read_table("example:wine")
    result = latentr2.fit("rating ~ temp", wine, cluster="judge")
    latentr2.export(result, tmp_path / "a.docx")
    document = docx.Document(tmp_path / "a.docx")
    _, estimates = document.tables
    slope = result.coefficients["temp[T.warm]"]
    expected = ["temp: warm", f"{slope['estimate']:.3f}", f"{slope['se_cluster']:.3f}"]
    assert [cell.text for cell in estimates.rows[1].cells][:3] == expected
    paragraphs = [paragraph.text for paragraph in document.paragraphs]
    assert result.sentence() in paragraphs and result.warnings[-1] in paragraphs[-1]


def test_figures_are_written_with_fonts_that_journals_take(result, tmp_path):
    for name in ("a.pdf", "a.PNG"):
        latentr2.export(result, tmp_path / name)
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


def test_every_kind_of_result_can_be_exported(result, tmp_path):
    studies = pd.DataFrame({"study": ["A"], "mcfadden": [0.2], "counts": ["500,500"]})
    new = pd.DataFrame({"temp": ["warm"], "contact": ["no"]}, index=["first"])
    for each, words in [
        (latentr2.score([0, 0, 1, 1], [0.2, 0.4, 0.6, 0.8]), "| McFadden | 0.471 |"),
        (latentr2.convert(mcfadden=0.2, counts=[500, 500]), "0.379"),
        (latentr2.convert_studies(studies), "| A | 1000 | 500/500 | 0.379"),
        (result.predict(new, interval=True), "| first | 0.0"),
    ]:
        for name in ("a.md", "a.docx", "a.xlsx", "a.csv", "a.tex"):
            latentr2.export(each, tmp_path / name)
        assert words in (tmp_path / "a.md").read_text()
        with pytest.raises(latentr2.InputError, match="ends in"):
            latentr2.export(each, tmp_path / "a.pdf")
        with pytest.raises(latentr2.InputError, match="tables of another result"):
            latentr2.report(each, tmp_path / "a.html")
    with pytest.raises(latentr2.InputError, match="not a dict"):
        latentr2.export(result.to_dict(), tmp_path / "a.md")


def test_a_fits_latex_compiles_with_pdflatex_and_fits_the_page(tmp_path, pdflatex):
    flags = ["--terms", "--checks", "--cluster=judge", "--controls=temp", "--importance"]
    assert not main([*WINE, *flags, f"--export={tmp_path / 'a.tex'}"])
    source = (tmp_path / "a.tex").read_text()
    assert source.count(r"\caption") == 6 and "\n% Warning" in source
    assert "XeLaTeX" not in first_line(tmp_path / "a.tex")
    assert "Overfull" not in compiled(tmp_path, pdflatex)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--export d.csv", "overwrite the data"),
        ("--export link.csv", "overwrite the data"),
        ("--export new/../d.csv", "overwrite the data"),
        ("--export a.xls", ".xlsx"),
        ("--export a.md --digits 0", "decimals"),
        ("--export a.html --report ./a.html", "the same file"),
    ],
)
def test_a_bad_destination_is_refused_before_the_fit(flags, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("y,x\n")
    (tmp_path / "link.csv").symlink_to("d.csv")
    assert main(["fit", "d.csv", "y ~ x", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "d.csv").read_text() == "y,x\n"
