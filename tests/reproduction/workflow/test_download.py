"""Table 1 through the workflow, against a Zenodo on loopback that serves invented data."""

import json
import socket
import sys

import pandas as pd
import pytest
from fake_zenodo import FakeZenodo
from runs import ONE_CELL, ONE_DATA_SET, ROOT, SYNTHETIC, chunks, reproduce, run

from latentr2._files import sha256

TABLE = "results/studies/boar_taint/table.csv"


def online(url):
    studies = {"boar_taint": {"zenodo": {"url": url}}, "wine": None}
    return {"offline": False, "studies": studies} | ONE_CELL | ONE_DATA_SET


def assert_not_checked(folder, said):
    assert "Table 1: not checked" in said
    assert "boar_taint_file" in said
    assert pd.read_csv(folder / TABLE).empty
    audit = pd.read_csv(folder / "results/audit/audit.csv")
    assert set(audit.verdict[audit.id.str.startswith("table1.")]) == {"not checked"}


@pytest.mark.deployment
def test_a_later_run_picks_up_the_data(tmp_path):
    with socket.socket() as closed:  # bound, but not listening
        closed.bind(("127.0.0.1", 0))
        config = online(f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert_not_checked(tmp_path, reproduce(tmp_path, config=config))
        assert "Fetching the data" in reproduce(tmp_path, "--dry-run", config=config)
        strict = config | {"strict": True}
        assert "strict is true" in reproduce(tmp_path, TABLE, config=strict, fails=True)
    fits = chunks(tmp_path)
    with FakeZenodo({"invented data.csv": SYNTHETIC.read_bytes()}) as server:
        config = online(server.url)
        assert "probably not the paper" in reproduce(tmp_path, config=config)
    assert len(pd.read_csv(tmp_path / TABLE)) > 40
    assert chunks(tmp_path) == fits
    source = json.loads((tmp_path / "results/provenance.json").read_text())["inputs"]["boar_taint"]
    assert source["used"] == "invented data.csv"
    assert source["doi"]
    assert source["licence"]
    assert "Nothing to be done" in reproduce(tmp_path, config=config)  # with the server gone
    reproduce(tmp_path, TABLE, "--forceall", config=config | {"offline": True})
    assert len(pd.read_csv(tmp_path / TABLE)) > 40  # going offline loses nothing


@pytest.mark.deployment
def test_a_download_under_a_prefix_and_without_a_shared_disk(tmp_path, rsync):
    with FakeZenodo({"invented data.csv": SYNTHETIC.read_bytes()}) as server:
        (tmp_path / "Snakefile").write_text(
            f"module paper:\n    snakefile: {str(ROOT / 'workflow/Snakefile')!r}\n"
            f"    config: {online(server.url)}\n    prefix: 'paper'\n"
            "use rule * from paper as paper_*\n"
        )
        command = [sys.executable, "-m", "snakemake", f"paper/{TABLE}", "--cores", "1"]
        command += ["--default-storage-provider", "fs", "--shared-fs-usage", "none"]
        run(command, tmp_path)
    assert "Nothing to be done" in run(command, tmp_path)  # with the server gone
    run([*command, "--forcerun", "paper_fetch_study"], tmp_path)
    assert len(pd.read_csv(tmp_path / "paper" / TABLE)) > 40
    assert not (tmp_path / "results").exists()


def test_a_download_is_made_once_and_outlasts_a_forced_run(tmp_path):
    source = "results/studies/boar_taint/source.json"
    with FakeZenodo({"invented data.csv": SYNTHETIC.read_bytes()}) as server:
        config = online(server.url)
        reproduce(tmp_path, source, config=config)
    reproduce(tmp_path, source, "--forceall", config=config)  # with the server gone
    [file] = json.loads((tmp_path / source).read_text())["files"]
    assert file["sha256"] == sha256(SYNTHETIC)


@pytest.mark.deployment
def test_a_local_file_that_is_missing_then_unclear_then_right(tmp_path):
    config = {"boar_taint_file": "copy.csv", "studies": {"wine": None}}
    data = pd.read_csv(SYNTHETIC)

    def outcome():
        reproduce(tmp_path, TABLE, config=config)
        return json.loads((tmp_path / TABLE).with_name("study.json").read_text())["problem"]

    assert "There is no readable file copy.csv" in outcome()
    data.rename(columns={"skatole": "substance"}).to_csv(tmp_path / "copy.csv", index=False)
    assert "studies.boar_taint.columns.SK" in outcome()
    config["studies"]["boar_taint"] = {"columns": {"SK": "substance"}}
    assert outcome() is None
