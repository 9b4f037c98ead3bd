"""`latentr2 fit --export`. Each format is read back by a program that reads it for users."""

import csv
import string
import subprocess
from html.parser import HTMLParser

import markdown
import pandas as pd
import pytest

import latentr2
from latentr2._cli import main
from latentr2._output.blocks import TextTable
from latentr2._output.export import export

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
    export(path, pd.DataFrame({"=name": TEXTS}), [TextTable([[text] for text in TEXTS]), TEXTS])
    return path.read_text()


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


def test_text_stays_text_in_latex(tmp_path, pdflatex):
    source = exported(tmp_path / "a.tex")
    assert "\\input" not in source and "--" not in source and ",," not in source
    compiled(tmp_path, pdflatex)


def test_a_long_table_breaks_across_pages_and_keeps_its_numbers(tmp_path, pdflatex):
    table = TextTable([["study", "R²"], *([f"s_{i}", "-0.25"] for i in range(150))])
    export(tmp_path / "a.tex", pd.DataFrame(), [table])
    assert "Overfull" not in compiled(tmp_path, pdflatex)
    assert r"s\_149 & $-$0.25 \\" in (tmp_path / "a.tex").read_text()


WINE = ["fit", "example:wine", "rating ~ temp * contact", "--link=logit", "--bootstrap=20"]


def test_the_csv_file_is_the_tidy_table(tmp_path):
    assert not main([*WINE, f"--export={tmp_path / 'new' / 'a.CSV'}"])
    wine = latentr2.read_table("example:wine")
    result = latentr2.fit(WINE[2], wine, link="logit", bootstrap=20)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "new/a.CSV"), result.to_frame(), rtol=1e-9)


@pytest.mark.parametrize("name", ["a.md", "a.html"])
def test_a_readable_export_has_the_printed_numbers(name, tmp_path, capsys):
    assert not main([*WINE, f"--export={tmp_path / name}"])
    for words in ("McKelvey–Zavoina", "0.3958", "temp[T.warm]:contact[T.yes]", "-1.4451 to 2.1642"):
        assert words in (tmp_path / name).read_text()
    assert "-1.4451 to 2.1642" in capsys.readouterr().out


def test_a_fits_latex_compiles_with_pdflatex_and_fits_the_page(tmp_path, pdflatex):
    flags = ["--terms", "--checks", "--cluster=judge", f"--export={tmp_path / 'a.tex'}"]
    assert not main([*WINE, *flags])
    assert "XeLaTeX" not in first_line(tmp_path / "a.tex")
    assert "Overfull" not in compiled(tmp_path, pdflatex)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--export d.csv", "overwrite the data"),
        ("--export link.csv", "overwrite the data"),
        ("--export new/../d.csv", "overwrite the data"),
        ("--export a.xlsx", ".csv, .md, .tex, .html"),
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
