"""URLs, against a web server on 127.0.0.1."""

import gzip
import io
import json
import random
from unittest import mock

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ask, cli
from writers import write_archive

import gapsql
from gapsql import GapsqlError
from gapsql.documents.locations import input_cache, urls
from gapsql.documents.paths import expand

LOOP = "abc" * 6
# The lines are equally long, so that half of them is a valid file.
LINES = "".join(json.dumps({"text": f"{number:03} {LOOP}"}) + "\n" for number in range(100)).encode()


def parquet():
    file = io.BytesIO()
    pq.write_table(pa.table({"text": [LOOP, "none", LOOP]}), file)
    return file.getvalue()


def runs(path):
    return gapsql.find("runs", path, min_length=12).drop_columns("source")


@pytest.mark.parametrize(
    ("framing", "states_size"), [("length", True), ("length", False), ("chunked", False), ("none", True)]
)
def test_a_url_gives_what_its_file_gives(web, tmp_path, framing, states_size):
    web.framing = framing
    web.states_size = states_size
    web.files = {"a b é.jsonl": LINES, "a.jsonl.gz": gzip.compress(LINES), "a.parquet": parquet()}
    for name in ("a.zip", "a.tar.gz", "a.tar"):
        web.files[name] = write_archive(tmp_path / name, {"d/a.jsonl": LINES, "d/b.parquet": parquet()}).read_bytes()
    for name, content in web.files.items():
        (tmp_path / name).write_bytes(content)
        expected = runs(tmp_path / name)
        assert len(expected) and runs(f"{web.url}/{name}") == expected
    assert runs(f"{web.url}/a%20b%20%C3%A9.jsonl") == runs((tmp_path / "a b é.jsonl").as_uri())


@pytest.mark.parametrize(
    ("framing", "states_size", "fault"),
    [
        ("length", True, "close"),
        ("length", False, "close"),
        ("length", True, "reset"),
        ("chunked", True, "close"),
        ("chunked", False, "close"),
        ("none", True, "close"),
        ("none", False, "reset"),
    ],
)
def test_a_dropped_connection_is_an_error(web, tmp_path, framing, states_size, fault):
    web.files = {"a.jsonl": LINES}
    web.framing = framing
    web.states_size = states_size
    web.fault = fault
    url = f"{web.url}/a.jsonl"
    for command in (("find", "runs", url, "-o", "x.csv"), ("load", "c.duckdb", url), ("dedup", url, "-o", "out")):
        message = cli(*command, "--skip-bad-records", "--allow-truncated", cwd=tmp_path, check=False).stderr
        assert url in message and ("dropped" in message or "reset" in message)
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.jsonl", "a.zip", "a.tar.gz"])
def test_columns_and_against_take_archives_and_urls(con, web, tmp_path, name):
    texts = [random.Random(seed).randbytes(30).hex() + LOOP for seed in range(300)]  # enough for a scan
    plain = tmp_path / "a.jsonl"
    plain.write_text("".join(json.dumps({"text": text, "year": year}) + "\n" for year, text in enumerate(texts)))
    path = plain if name == plain.name else write_archive(tmp_path / name, {plain.name: plain.read_bytes()})
    web.files = {name: path.read_bytes()}
    for given in (str(path), f"{web.url}/{name}"):
        query = f"SELECT DISTINCT year FROM find('runs', '{given}', min_length := 18, columns := ['year']) ORDER BY 1"
        assert con.execute(query).fetchall() == [(year,) for year in range(300)]
        spans = gapsql.find("duplicate_spans", pa.table({"text": ["new " * 20, texts[7]]}), against=given)
        assert spans["doc_id"].to_pylist() == [2]


def test_a_response_whose_end_cannot_be_checked_gets_a_warning(web, caplog):
    web.files = {"a.jsonl": LINES}
    web.framing = "none"
    web.states_size = False
    assert len(runs(f"{web.url}/a.jsonl")) == 100
    assert "cannot tell whether all of it has arrived" in caplog.text


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("b.jsonl", 200, "b.jsonl: the server has no such file"),
        ("*.jsonl", 200, "HTTP cannot list a folder or match a pattern"),
        ("folder/", 200, "is a web page"),
        ("a.jsonl", 403, "answers 403 Forbidden.* credentials"),
        ("a.jsonl", 503, "answers 503"),
    ],
)
def test_what_a_server_refuses(web, name, status, message):
    web.files = {"a.jsonl": LINES, "folder/": b"<html>"}
    web.status = status
    with pytest.raises(GapsqlError, match=message):
        runs(f"{web.url}/{name}")


@pytest.mark.parametrize("missing", ["fsspec", "aiohttp"])
def test_a_missing_extra(web, tmp_path, missing):
    setup = f"import sys; sys.modules[{missing!r}] = None"
    message = cli("find", "runs", f"{web.url}/a", "-o", "x.csv", cwd=tmp_path, setup=setup, check=False).stderr
    assert "pip install '.[remote]'" in message
    assert not list(tmp_path.iterdir())


def test_urls_that_gapsql_does_not_take(web, tmp_path):
    assert "knows no URLs that begin with htp://" in str(expand(["htp://127.0.0.1/a"]).failures[0])
    assert "is a chain" in str(expand([f"zip://a.txt::{web.url}/a.zip"]).failures[0])
    assert "cannot be written to a URL" in cli("load", f"{web.url}/c/", "x", cwd=tmp_path, check=False).stderr
    assert "cannot be a URL" in cli("dedup", "x", "-o", f"{web.url}/out", cwd=tmp_path, check=False).stderr


def test_external_access_covers_urls(con, web):
    con.execute("SET enable_external_access = false")
    for call in ("find('runs', '{}')", "read_documents('{}')", "read_features('{}')"):
        with pytest.raises(duckdb.Error, match="enable_external_access"):
            con.execute("FROM " + call.format(f"{web.url}/a.txt")).fetchall()
    assert not web.requests


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://ann:p@ss@host/a@b.txt#top", "https://host/a@b.txt"),
        ("https://host:8080/a@b.txt", "https://host:8080/a@b.txt"),
        ("http://[::1]:80/a@b", "http://[::1]:80/a@b"),
        ("s3://id:se/cret@bucket/a?.txt", "s3://bucket/a?.txt"),
        ("https://host/a?X-Amz-Date=1&X-Amz-Signature=2&versionId=3", "https://host/a?versionId=3"),
        ("https://host/a?sv=1&se=2&sp=r&sig=3", "https://host/a"),
        ("https://host/get?sp=human&path=a/b&api_key=1&access_token=2", "https://host/get?sp=human&path=a%2Fb"),
        ("a:b@c?token=1", "a:b@c?token=1"),
        ("https://host/get?tokenizer=bpe&tokenId=1", "https://host/get?tokenizer=bpe"),
        ("https://host/get?key=abc", "https://host/get?key=sha256-ba7816bf8f01"),
        ("abfs://raw@account.example/a.txt", "abfs://raw@account.example/a.txt"),
    ],
)
def test_what_is_shown_of_a_url(url, shown):
    assert urls.without_credentials(url) == shown == urls.without_credentials(shown)


def test_credentials_are_sent_but_never_kept(web, tmp_path):
    web.files = {"a.jsonl": LINES}
    query = "?id=7&X-Amz-Signature=hush%2F" + "x" * 300
    url = web.url.replace("//", "//ann:hush@") + "/a.jsonl" + query
    said = [
        cli("load", "c/", url, cwd=tmp_path),
        cli("load", "c/", url + "2", cwd=tmp_path),
        cli("find", "runs", url, url.replace("id=7", "id=8"), cwd=tmp_path),
        cli("report", url, "-o", "r.html", cwd=tmp_path),
        cli("dedup", url, "-o", "out", "--log", "log.csv", "--min-length", 18, cwd=tmp_path),
        cli("find", "runs", url.replace("a.jsonl", "b.jsonl"), check=False),
        cli("find", "runs", url, url + "2", check=False),
    ]
    assert "1 file unchanged" in said[1].stderr
    assert ask(tmp_path / "c", "SELECT DISTINCT source FROM documents") == [(f"{web.url}/a.jsonl?id=7",)]
    path, headers = web.requests[0]
    assert (path, headers["Authorization"]) == ("/a.jsonl" + query, "Basic YW5uOmh1c2g=")
    assert not any("hush" in done.stdout + done.stderr for done in said)
    assert not any(b"hush" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "command",
    ["find runs --format fasta", "load c.duckdb", "load c/", "report -o r.html", "dedup --cut records -o out"],
)
def test_a_command_fetches_a_file_once(web, tmp_path, command):
    web.files = {"a.fa": b">a\nACACACACGT\n", "b.fa": b">b\nGTGTGTGTAC\n"}
    cli(*command.split(), *(f"{web.url}/{name}" for name in web.files), cwd=tmp_path)
    assert web.fetches == {"a.fa": 1, "b.fa": 1}


def test_downloads_are_kept_within_bounds_and_not_between_commands(web, tmp_path):
    web.files = {"a.txt": b"a" * 20, "b.txt": b"b" * 20}
    paths = [f"{web.url}/{name}" for name in web.files]
    assert len(expand(paths).files) == 2 and not web.fetches
    with mock.patch.object(input_cache, "MAX_KEPT_BYTES", 30):
        gapsql.load(tmp_path / "c.duckdb", paths)
    assert web.fetches == {"a.txt": 2, "b.txt": 2}
    web.files["b.txt"] = b"c" * 20
    assert runs(paths)["unit"].to_pylist() == ["a", "c"]


def test_dedup_writes_a_remote_file_under_its_name(web, tmp_path):
    web.files = {"d/../../a.jsonl": LINES * 2}
    gapsql.dedup(f"{web.url}/d%2F..%2F..%2Fa.jsonl", tmp_path / "out", cut="records")
    assert [path.name for path in tmp_path.rglob("*")] == ["out", "a.jsonl"]
    assert (tmp_path / "out" / "a.jsonl").read_bytes() == LINES
