"""URLs, against a web server and a mock of S3 on 127.0.0.1."""

import gzip
import io
import json
import socket
import uuid
from unittest import mock

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import servers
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
    ],
)
def test_what_is_shown_of_a_url(url, shown):
    assert urls.without_credentials(url) == shown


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


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    """A client of the mock. The environment leads every other client there too, with dummy credentials."""
    import boto3
    import s3fs

    connect = socket.socket.connect

    def connect_to_loopback(self, address):
        if address[0] != "127.0.0.1":
            pytest.fail(f"A client tried to leave the mock for {address}.")
        return connect(self, address)

    nothing = str(tmp_path_factory.mktemp("aws") / "none")
    with servers.s3_server() as url, pytest.MonkeyPatch.context() as patch:
        environment = {
            "AWS_ENDPOINT_URL": url,
            "AWS_ENDPOINT_URL_S3": url,
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": nothing,
            "AWS_SHARED_CREDENTIALS_FILE": nothing,
            "no_proxy": "*",
        }
        for name, value in environment.items():
            patch.setenv(name, value)
        patch.delenv("AWS_PROFILE", raising=False)
        patch.delenv("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS", raising=False)
        patch.setattr(socket.socket, "connect", connect_to_loopback)
        s3fs.S3FileSystem.clear_instance_cache()
        yield boto3.client("s3", endpoint_url=url)
        s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def bucket(s3, tmp_path):
    """The name of a bucket that holds what the folder `tmp_path / "in"` holds."""
    name = uuid.uuid4().hex
    s3.create_bucket(Bucket=name)
    objects = {
        "d/.hidden": b"x",
        "d/_SUCCESS": b"",
        "d/a.jsonl": LINES,
        "d/all.zip": write_archive(tmp_path / "all.zip", {"in.txt": LOOP}).read_bytes(),
        "d/lang=en/part-0.parquet": parquet(),
        "d/lang=fr/part-0.parquet": parquet(),
        "d/sub/b [1].txt": LOOP.encode(),
        "d/sub/empty.txt": b"",
        "d2/c.txt": b"other",
    }
    for key, content in objects.items():
        s3.put_object(Bucket=name, Key=key, Body=content)
        (path := tmp_path / "in" / key).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    s3.put_object(Bucket=name, Key="d/sub/", Body=b"")  # as a web console marks a folder
    return name


@pytest.mark.parametrize(
    "path", ["", "d", "d/", "d/a.jsonl", "d/all.zip", "d/*", "*/*.txt", "d/**/*.parquet", "d/su?", "d/sub/b [1].txt"]
)
def test_s3_gives_what_a_folder_gives(con, bucket, tmp_path, path):
    def documents(root):
        query = "SELECT * REPLACE (replace(source, $1, '') AS source) FROM read_documents($1 || $2)"
        return con.execute(query, [root, path]).fetchall(), expand([root + path]).skipped

    assert documents(f"s3://{bucket}/") == documents(f"{tmp_path}/in/")


def test_what_s3_lacks(bucket):
    paths = [f"s3://{bucket}/nothing", f"s3://{bucket}/d/*.fa", f"s3://no{bucket}/a", f"s3://id:hush@{bucket}/d"]
    failures = list(map(str, expand(paths).failures))
    assert "no such file" in failures[0]
    assert "no file matches" in failures[1]
    assert "no such file" in failures[2]
    assert "hush" not in failures[3]


def test_s3_is_listed_anew_and_pruned(s3, bucket, tmp_path):
    corpus = tmp_path / "c.duckdb"
    folder = f"s3://{bucket}/d"
    gapsql.load(corpus, [folder, f"{folder}/all.zip", f"{folder}2"])
    s3.delete_object(Bucket=bucket, Key="d/lang=fr/part-0.parquet")
    s3.delete_object(Bucket=bucket, Key="d2/c.txt")
    with mock.patch("s3fs.S3FileSystem._lsdir", side_effect=PermissionError), pytest.raises(GapsqlError):
        gapsql.load(corpus, folder, prune=True)
    assert gapsql.load(corpus, folder, prune=True).files == {"unchanged": 4, "removed": 1}
    s3.delete_object(Bucket=bucket, Key="d/all.zip")
    assert gapsql.load(corpus, folder, prune=True).files == {"unchanged": 4, "removed": 1}
    assert (f"{folder}2/c.txt",) in ask(corpus, "SELECT source FROM documents")


def test_dedup_reads_a_folder_on_s3(bucket, tmp_path):
    for source, output in ((f"s3://{bucket}/d", "remote"), (tmp_path / "in" / "d", "local")):
        gapsql.dedup(source, tmp_path / output, min_length=18)

    def written(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    assert written(tmp_path / "remote") == written(tmp_path / "local") != {}
