import hashlib
import io
import json
import shutil
import socket
import subprocess
import threading
import time
import zipfile
from email.utils import formatdate
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
from fake_zenodo import FakeZenodo

from latentr2 import InputError
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.studies import fetch as fetching
from latentr2._reproduction.studies import zenodo
from latentr2._tables.source import could_be_table

LIMITS = resolve({})["download"]
TABLE = b"x,y\n1,2\n3,4\n"
FAULTS = [429, 500, 502, 504, "page", "empty", "cut off", "corrupt", "hang up"]


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses asked for, none of them taken."""
    asked = []
    clock = SimpleNamespace(sleep=asked.append, monotonic=time.monotonic)
    monkeypatch.setattr(zenodo, "time", clock)
    monkeypatch.setenv("no_proxy", "*")
    return asked


@pytest.fixture
def server():
    with FakeZenodo({"data.csv": TABLE, "paper.pdf": b"%PDF-"}) as server:
        yield server


def download_record(record, folder, url, file=None, **limits):
    key = "studies.own.zenodo.file"
    return zenodo.download_record(
        record, folder, url=url, file=file, key=key, limits=LIMITS | limits
    )


def fetch(server, folder, **options):
    return download_record(server.record, folder, url=server.url, **options)


def contents(result, folder):
    return {file["name"]: (folder / file["path"]).read_bytes() for file in result["files"]}


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("form", ["current", "legacy", "entries"])
def test_every_form_of_record_gives_the_tables_and_their_source(server, tmp_path, form):
    server.form = form
    result = json.loads(json.dumps(fetch(server, tmp_path)))
    (path,) = tmp_path.iterdir()
    assert path.read_bytes() == TABLE
    digest = hashlib.sha256(TABLE).hexdigest()
    assert result == {
        "origin": "zenodo",
        "record": server.record,
        "doi": server.doi,
        "licence": server.licence,
        "url": f"{server.url}/records/{server.record}",
        "files": [{"name": "data.csv", "path": str(path), "sha256": digest, "size": len(TABLE)}],
    }


def test_a_concept_id_leads_to_the_newest_version(server, tmp_path):
    assert download_record(server.concept, tmp_path, url=server.url)["record"] == server.record


def test_the_default_agent_would_be_refused(server):
    assert requests.get(f"{server.url}/api/records/{server.record}", timeout=5).status_code == 403


@pytest.mark.parametrize("fault", [*FAULTS, "stall", "slow"])
def test_a_passing_fault_is_outlasted(server, tmp_path, fault):
    server.record_faults, server.file_faults = [fault], [fault]
    found = fetch(server, tmp_path, reply_seconds=0.3 if fault in ("stall", "slow") else 60)
    assert contents(found, tmp_path) == {"data.csv": TABLE}
    assert server.record_faults == server.file_faults == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_ends_after_its_attempts_and_leaves_nothing(server, tmp_path, fault):
    server.file_faults = [fault] * 10
    with pytest.raises(InputError, match="Run again later"):
        fetch(server, tmp_path, attempts=4)
    assert len(server.downloads) == 4
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("status", "says"), [(403, "refused"), (404, "exist"), (410, "deleted")])
def test_a_final_answer_is_not_asked_for_again(server, tmp_path, status, says):
    server.record_faults = [status]
    with pytest.raises(InputError, match=says):
        fetch(server, tmp_path)
    assert len(server.requests) == 1


def test_retry_after_is_obeyed_only_after_a_failure_and_within_reason(server, tmp_path, pauses):
    server.retry_after = 30
    fetch(server, tmp_path)
    assert pauses == []
    server.record_faults = [429]
    fetch(server, tmp_path)
    assert pauses == [30]
    server.retry_after, server.record_faults = 3600, [429]
    with pytest.raises(InputError, match="3600 s"):
        fetch(server, tmp_path)
    assert pauses == [30]


def test_retry_after_may_be_a_date_or_nonsense(server, tmp_path, pauses):
    def throttled(retry_after):
        server.retry_after, server.record_faults = retry_after, [429]
        fetch(server, tmp_path)
        return pauses.pop()

    assert 200 < throttled(formatdate(time.time() + 300, usegmt=True)) <= 300
    for header in (formatdate(0, usegmt=True), "soon", "-5", "Mon, 01 Jan 99999 00:00:00 GMT"):
        assert throttled(header) == throttled(0)
    with pytest.raises(InputError, match="asks for a pause"):
        throttled(formatdate(time.time() + 3600, usegmt=True))


@pytest.mark.parametrize("fault", ["dripping body", "dripping header"])
def test_a_reply_that_never_ends_is_held_to_the_total_time(server, tmp_path, fault):
    server.file_faults = [fault]
    with pytest.raises(InputError, match=r"took more than 0\.5 s"):
        fetch(server, tmp_path, total_seconds=0.5)
    assert list(tmp_path.iterdir()) == []


def test_the_total_time_is_for_all_files_together(tmp_path):
    with FakeZenodo({f"{number}.csv": TABLE for number in range(5)}) as server:
        server.file_faults, server.delay = ["slow"] * 5, 0.2
        with pytest.raises(InputError, match="took more than"):
            fetch(server, tmp_path, total_seconds=0.5)


def test_a_file_is_reused_only_while_its_checksum_holds(server, tmp_path):
    first = fetch(server, tmp_path)
    assert fetch(server, tmp_path) == first
    assert len(server.downloads) == 1
    (tmp_path / first["files"][0]["path"]).write_bytes(TABLE.upper())
    assert contents(fetch(server, tmp_path), tmp_path) == {"data.csv": TABLE}


def test_names_never_leave_the_folder_or_collide(tmp_path):
    names = ["a/../../up.csv", "a b/ü#?.csv", "a_b.csv", "a b.csv", "A b.csv", "x" * 300 + ".csv"]
    files = {name: name.encode() for name in names[1:]}
    packed = {names[0]: b"1", f"{tmp_path}/root.csv": b"2"}
    with FakeZenodo(files | {"all.zip": zipped(packed)}) as server:
        result = fetch(server, tmp_path / "in")
    inside = {f"all.zip/{name}": content for name, content in packed.items()}
    assert contents(result, tmp_path / "in") == files | inside
    assert {path.parent for path in tmp_path.rglob("*.*")} == {tmp_path / "in"}
    assert len({file["path"].lower() for file in result["files"]}) == len(result["files"])


def test_links_to_another_server_are_not_followed(server, tmp_path):
    with FakeZenodo(server.files) as other:
        server.link_base = other.url
        assert contents(fetch(server, tmp_path), tmp_path) == {"data.csv": TABLE}
    assert other.requests == []


def test_one_file_can_be_named_even_inside_an_archive(server, tmp_path):
    server.files["all.zip"] = zipped({"d/a.csv": b"a", "b.odd": b"b", "__MACOSX/._a.csv": b""})
    expected = {"all.zip/d/a.csv": b"a"}
    assert contents(fetch(server, tmp_path), tmp_path) == expected | {"data.csv": TABLE}
    assert contents(fetch(server, tmp_path, file="all.zip"), tmp_path) == expected
    assert contents(fetch(server, tmp_path, file="all.zip/b.odd"), tmp_path) == {
        "all.zip/b.odd": b"b"
    }
    with pytest.raises(InputError, match=r"zenodo\.file to one of .*'data\.csv'"):
        fetch(server, tmp_path, file="other.csv")
    with pytest.raises(InputError, match=r"all\.zip/d/a\.csv"):
        fetch(server, tmp_path, file="all.zip/other.csv")


@pytest.mark.parametrize(
    ("files", "says"),
    [
        ({"paper.pdf": b"%PDF-"}, r"'paper\.pdf'"),
        ({}, "no open files"),
        ({"a.zip": b"broken"}, "Cannot unpack"),
        ({"a.zip": zipped({"a.csv": b"0" * 20_000})}, "limit"),
        ({f"{number}.csv": b"" for number in range(51)}, "limit"),
    ],
)
def test_a_record_without_usable_tables_is_explained(tmp_path, monkeypatch, files, says):
    monkeypatch.setattr(f"{could_be_table.__module__}.MAX_BYTES", 10_000)
    with FakeZenodo(files) as server, pytest.raises(InputError, match=says):
        fetch(server, tmp_path)


def test_a_refused_connection_is_not_retried(tmp_path, pauses):
    with socket.socket() as deaf:  # Bound, but not listening.
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach"):
            download_record(1, tmp_path, url=f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert pauses == []


def test_a_failed_name_look_up_is_not_retried(server, tmp_path, monkeypatch):
    def fail(*args, **options):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    with pytest.raises(InputError, match="name was not found"):
        fetch(server, tmp_path)


@pytest.mark.parametrize("step", ["socket.getaddrinfo", "socket.socket.connect"])
def test_dropped_packets_are_not_waited_for(server, tmp_path, monkeypatch, step):
    released = threading.Event()

    def hang(*args, **options):
        released.wait()
        raise OSError

    monkeypatch.setattr(step, hang)
    with pytest.raises(InputError, match="no answer"):
        fetch(server, tmp_path, connect_seconds=0.05)
    released.set()


@pytest.mark.parametrize("url", ["", "127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_a_malformed_address_is_refused(tmp_path, url):
    with pytest.raises(InputError, match="not a web address"):
        download_record(1, tmp_path, url=url)


def test_four_504s_and_a_slow_reply_are_outlasted_and_shown(server, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(zenodo, "NOTICE_SECONDS", 0.05)
    server.record_faults, server.delay = [504] * 4 + ["slow"], 0.5
    assert contents(fetch(server, tmp_path), tmp_path) == {"data.csv": TABLE}
    said = capsys.readouterr().err
    assert "latentr2: waiting for 127.0.0.1" in said
    assert "attempt 5, after the server answered HTTP 504" in said


def test_the_default_limits_allow_what_zenodo_is_known_to_do():
    assert LIMITS["connect_seconds"] > 5 + LIMITS["connect_seconds"] / 3  # a slow name look-up
    assert LIMITS["reply_seconds"] > 35


def test_a_name_look_up_may_outlast_the_limit_for_one_address(server, tmp_path, monkeypatch):
    usual, delays = socket.getaddrinfo, iter([1.1])

    def slow_at_first(*args, **options):
        time.sleep(next(delays, 0))
        return usual(*args, **options)

    monkeypatch.setattr(socket, "getaddrinfo", slow_at_first)
    assert fetch(server, tmp_path, connect_seconds=3)["files"]


def test_a_proxy_that_is_down_names_its_cure(server, tmp_path, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match=r"through the proxy.*HTTPS_PROXY"):
            fetch(server, tmp_path)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_an_unknown_certificate_names_its_cure_and_the_cure_works(tmp_path, monkeypatch):
    pem = tmp_path / "site.pem"
    subprocess.run(
        f"openssl req -x509 -newkey ed25519 -nodes -subj /CN=site -keyout {pem} -out {pem}.crt "
        "-addext subjectAltName=IP:127.0.0.1".split(),
        check=True,
        capture_output=True,
    )
    with FakeZenodo({"data.csv": TABLE}, certificate=(f"{pem}.crt", pem)) as server:
        with pytest.raises(InputError, match=r"certificate.*REQUESTS_CA_BUNDLE"):
            fetch(server, tmp_path)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", f"{pem}.crt")
        assert fetch(server, tmp_path)["files"]


def own_study(server, offline, **keys):
    study = {"formula": "y ~ x", "zenodo": {"record": server.record, "url": server.url} | keys}
    return resolve({"offline": offline, "studies": {"own": study}})


def test_offline_never_asks_and_keeps_an_intact_download(server, tmp_path):
    def run(offline, **keys):
        return fetching.fetch("own", own_study(server, offline, **keys), tmp_path / "download", 1.0)

    assert "studies.own.file=PATH" in run(offline=True)["problem"]
    assert "studies.own.zenodo.file" in run(offline=False, file="other.csv")["problem"]
    source = run(offline=False)
    asked = len(server.requests)
    assert run(offline=True) == source
    assert "offline is true" in run(offline=True, record=7)["problem"]
    Path(source["files"][0]["path"]).write_bytes(b"changed")
    assert "offline is true" in run(offline=True)["problem"]
    assert len(server.requests) == asked


@pytest.mark.parametrize("lacking", [None, "asked"], ids=["0.2.0", "0.1.0"])
def test_an_earlier_releases_download_outlasts_the_rules_output(lacking, server, tmp_path):
    folder, output = tmp_path / "download", tmp_path / "source.json"
    source = fetching.fetch("own", own_study(server, offline=False), folder, 1.0)
    source.pop(lacking, None)
    (folder / "source.json").unlink()
    output.write_text(json.dumps(source))
    assert fetching.rerun_token("own", own_study(server, offline=False), folder, now=2.0) == 1.0
    output.unlink()  # as Snakemake does before the job
    assert fetching.fetch("own", own_study(server, offline=True), folder, 1.0) == source
    for other in ({"record": 7}, {"file": "other.csv"}):
        assert "problem" in fetching.fetch("own", own_study(server, True, **other), folder, 1.0)
