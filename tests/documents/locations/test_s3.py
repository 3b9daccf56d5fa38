"""URLs of S3, against a mock on 127.0.0.1.

All runs in this process. `support.cli` would not inherit the environment that leads to the mock.
"""

import io
import json
import socket
import uuid
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import servers
from support import ask
from writers import write_archive

import gapsql
from gapsql import GapsqlError
from gapsql.documents.paths import expand

LOOP = "abc" * 6
# The lines are equally long, so that half of them is a valid file.
LINES = "".join(json.dumps({"text": f"{number:03} {LOOP}"}) + "\n" for number in range(100)).encode()


def parquet():
    file = io.BytesIO()
    pq.write_table(pa.table({"text": [LOOP, "none", LOOP]}), file)
    return file.getvalue()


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


def test_a_dropped_connection_to_s3_is_an_error(s3, web, tmp_path):
    web.files = {"bucket/a.jsonl": LINES}
    url = "s3://bucket/a.jsonl"
    # The web server stands in for S3, since moto drops no connections.
    with mock.patch.dict("fsspec.config.conf", s3={"endpoint_url": web.url}):
        assert len(gapsql.find("runs", url, min_length=12)) == 100
        web.fault = "close"
        with pytest.raises(GapsqlError, match="the connection was dropped"):
            gapsql.load(tmp_path / "c.duckdb", url)
    assert not list(tmp_path.iterdir())
