"""What one run leaves behind."""

import json
import re
import shutil
import sys
import zipfile

import nbformat
import pandas as pd
import pytest
import yaml
from nbclient import NotebookClient
from runs import ROOT, SUMMARY, command, reproduce, run, times

from latentr2._files import sha256
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.pipeline.console import outcome_text

pytestmark = pytest.mark.xdist_group("finished")


def test_public_files_have_their_columns(finished):
    fixed = {
        "simulation/summary.csv": "design,n,sigma,noise,r,measure,mean,mcse,n_valid,",
        "simulation/limits.csv": "design,sigma,r,measure,limit\n",
        "studies/boar_taint/table.csv": "model,term,estimate,se,se_observed,p\n",
        "audit/audit.csv": "id,published,reproduced,verdict,note,what,where,criterion,mcse,basis,"
        "cases,cases_failing,",
        "real_data/summary.csv": "dataset,n,cuts,r,measure,value,ols\n",
    }
    for name, columns in fixed.items():
        assert (finished / "results" / name).read_text().startswith(columns)


def test_a_second_run_does_nothing(finished, own_config):
    before = times(finished)
    said = reproduce(finished, config=own_config)
    assert "Nothing to be done" in said
    assert said.endswith("Report: results/report.html")
    assert times(finished) == before


def test_a_finished_runs_graph_still_shows_the_simulation(finished, own_config):
    assert reproduce(finished, "--dag", config=own_config).count('label = "simulate') == 3


def test_the_closing_summary_is_short_and_no_log_holds_a_progress_bar(finished):
    assert len(outcome_text(finished / "results", since=0).splitlines()) <= 5
    logs = [*finished.glob("results/logs/**/*.log"), *finished.glob(".snakemake/log/*")]
    assert len(logs) > 10
    assert [log for log in logs if b"\r" in log.read_bytes()] == []


def test_own_designs_stay_out_of_the_papers_summary(finished):
    assert set(pd.read_csv(finished / SUMMARY).design) == {"single", "mixed"}
    own = pd.read_csv(finished / "results/designs/summary.csv")
    assert (set(own.design), set(own.r)) == ({"skewed"}, {2, 3})


def test_a_new_penalty_is_in_every_table(finished):
    for name in (
        "simulation/summary.csv",
        "simulation/limits.csv",
        "designs/summary.csv",
        "audit/ranking.csv",
        "studies/wine/table.csv",
        "studies/wine/table.html",
    ):
        assert "cube_root" in (finished / "results" / name).read_text(), name


def test_the_manifest_and_the_data_editors_map_match_the_targets(finished):
    made = json.loads((finished / "results/provenance.json").read_text())["outputs"]
    targets = {f"results/{name}" for name in (*made, "provenance.json")}
    manifest = {e["file"] for e in yaml.safe_load((ROOT / "codecheck.yml").read_text())["manifest"]}
    assert manifest <= targets
    assert {name for name in targets if re.fullmatch(r"results/figures/.*pdf", name)} <= manifest
    page = (ROOT / "docs/data-editors.md").read_text()
    rules = re.findall(
        r"^rule (\w+)", "".join(p.read_text() for p in ROOT.glob("workflow/*/*.smk")), re.M
    )
    mapped = re.findall(r"\| `(\w+)` \| `(results/\S+)` \|", page)
    assert len(mapped) > 10
    assert all(rule in rules and file in targets for rule, file in mapped)


def test_provenance_is_true(finished, own_config):
    made = json.loads((finished / "results/provenance.json").read_text())
    assert "report.html" in made["outputs"]
    for name, digest in made["outputs"].items():
        assert sha256(finished / "results" / name) == digest, name
    assert made["inputs"]["boar_taint"]["files"][0]["sha256"] == sha256(
        own_config["boar_taint_file"]
    )
    assert made["rules"]["simulate"]["jobs"] == 3
    assert made["packages"]["pandas"] == pd.__version__
    [software] = made["software"]
    assert software["rules"] == list(made["rules"])
    assert software["versions"]["pandas"] == pd.__version__
    if (ROOT / ".git").exists() and shutil.which("git"):
        assert made["commit"] == run(["git", "rev-parse", "HEAD"], ROOT)
    assert resolve(yaml.safe_load((finished / "results/config.yaml").read_text())) == made["config"]


def test_users_text_stays_text_in_csv_and_latex(finished, pdflatex, tmp_path):
    terms = pd.read_csv(finished / "results/studies/own/table.csv").term
    assert "'=<b>dose_1</b> & $x" in set(terms)
    tables = "".join(path.read_text() for path in finished.glob("results/studies/*/table.tex"))
    assert r"\textbackslash{}input\{x\}" in tables
    preamble = r"\documentclass{article}\usepackage{booktabs}\usepackage[T1]{fontenc}"
    (tmp_path / "t.tex").write_text(f"{preamble}\\begin{{document}}\n{tables}\\end{{document}}")
    assert "Output written" in run([pdflatex, "-halt-on-error", "-no-shell-escape", "t"], tmp_path)


@pytest.mark.deployment
def test_the_stress_study_stands_apart(tmp_path):
    designs = {name: None for name in resolve({})["stress"]["designs"] if name != "strong_skew"}
    config = {"stress": {"grid": {"sigma": [1]}, "designs": designs}}
    said = run([*command(tmp_path, config=config), "stress"], tmp_path)  # after --configfile
    assert "Report: results/stress/report.html" in said
    assert not (tmp_path / SUMMARY).exists()
    bias = pd.read_csv(tmp_path / "results/stress/bias_map.csv").query("design == 'strong_skew'")
    at_ten = bias[bias.r == 10].set_index("measure")
    assert at_ten.latent_r2.tolist() == pytest.approx([0.5] * len(at_ten))
    assert at_ten.relative_bias["lambda2"] > 0.1 > abs(at_ten.relative_bias["mckelvey_zavoina"])


@pytest.mark.deployment
def test_snakemakes_own_report(finished, own_config, tmp_path):
    reproduce(finished, "--report", str(tmp_path / "report.zip"), config=own_config)
    names = " ".join(zipfile.ZipFile(tmp_path / "report.zip").namelist())
    assert all(name in names for name in ("figure5.png", "appendix2.png", "audit.csv"))


@pytest.mark.parametrize("notebook", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_run(notebook, finished, tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "results").symlink_to(finished / "results")
    (tmp_path / "src").symlink_to(ROOT / "src")
    monkeypatch.setenv("JUPYTER_PATH", f"{sys.prefix}/share/jupyter")
    content = nbformat.read(notebook, as_version=4)
    NotebookClient(content, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    assert all(cell.outputs for cell in content.cells if cell.cell_type == "code")
