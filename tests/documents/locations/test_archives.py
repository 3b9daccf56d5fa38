"""An archive is read as the folder that it was made from."""

import gc
import gzip
import io
import json
import os
import random
import stat
import struct
import tarfile
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ask, cli, python, random_dna
from writers import write_archive

import gapsql
from gapsql import GapsqlError
from gapsql.documents.formats.streams import compression
from gapsql.documents.formats.streams.open_file import open_unchanged
from gapsql.documents.locations.archives import archive, rewinding, tar
from gapsql.documents.paths import expand
from gapsql.documents.reading import FileChanged

LOOP = "abc" * 6
each_kind = pytest.mark.parametrize("name", ["a.zip", "a.tar", "a.tar.gz"])


def parquet(texts):
    file = io.BytesIO()
    pq.write_table(pa.table({"text": texts, "n": range(len(texts))}), file, row_group_size=10)
    return file.getvalue()


MEMBERS = {
    ".git/config": "hidden",
    "README.md": "---\npretty_name: x\n---\nA card",
    "a/b/empty.txt": "",
    "a/b/été.txt": f"one {LOOP}",
    "a/reads.fa.gz": gzip.compress(b">r1\nACACACACACACGT\n>r2\nGGGGGGGGGGGGGG\n"),
    "a.txt": f"{LOOP} two",
    "image.png": b"\x89PNG\0\0\0",
    "t/_SUCCESS": "",
    "t/lang=en/part-0.parquet": parquet([f"{number} {LOOP}" for number in range(25)]),
    "z.jsonl": json.dumps({"id": "z", "text": LOOP, "year": 1999}),
}


def names(*paths):
    found = expand(map(str, paths))
    assert not found.failures
    return [file.name for file in found.files]


@pytest.mark.parametrize("name", ["a.zip", "a.tar", "a.tgz", "a.tar.gz", "a.tar.bz2", "a.tar.xz", "a.tar.zst"])
def test_an_archive_gives_what_its_folder_gives(con, tmp_path, name):
    folder = tmp_path / "folder"
    for member, content in MEMBERS.items():
        (folder / member).parent.mkdir(parents=True, exist_ok=True)
        (folder / member).write_bytes(content.encode() if isinstance(content, str) else content)
    packed = write_archive(tmp_path / name, MEMBERS)

    query = "SELECT * REPLACE (replace(source, $1, '') AS source) FROM read_documents($1)"
    expected = con.execute(query, [str(folder)]).fetchall()
    assert len(expected) == 31
    assert con.execute(query, [str(packed)]).fetchall() == expected
    assert expand([str(packed)]).skipped == expand([str(folder)]).skipped == {"hidden file": 1, "side file": 2}
    rows = [gapsql.find("runs", path, min_length=12).drop_columns("source") for path in (packed, folder)]
    assert rows[0] == rows[1]


@pytest.mark.parametrize(("name", "order"), [("a.zip", "abc"), ("a.tar", "abc"), ("a.tar.gz", "cab")])
def test_only_a_compressed_tar_keeps_its_own_order(tmp_path, name, order):
    assert names(write_archive(tmp_path / name, dict.fromkeys("cab", "x"))) == list(order)


def test_an_archive_in_a_folder_is_read_only_if_it_is_named_or_matched(tmp_path):
    packed = write_archive(tmp_path / "a.zip", {"in.txt": LOOP, "deeper.tar": "x"})
    (tmp_path / "b.txt").write_text(LOOP)
    assert "Skipped 1 archive. An archive is read only if you name it." in cli("find", "runs", tmp_path).stderr
    assert names(tmp_path) == ["b.txt"]
    assert names(tmp_path / "*") == names(packed, f"{packed}/", tmp_path) == ["in.txt", "b.txt"]
    assert expand([str(tmp_path), str(packed)]).skipped == {"nested archive": 1}


@each_kind
def test_a_path_or_a_pattern_may_lead_into_an_archive(tmp_path, name):
    packed = write_archive(tmp_path / name, MEMBERS)
    assert names(packed / "README.md", packed / ".git/config") == ["README.md", ".git/config"]
    assert names(packed / "a/b") == ["a/b/empty.txt", "a/b/été.txt"]
    assert sorted(names(packed / "**/*.txt", packed / "a.txt")) == ["a.txt", "a/b/empty.txt", "a/b/été.txt"]
    assert "has no such file" in expand([f"{packed}/b.txt"]).failures[0]
    with pytest.raises(GapsqlError, match="image.png: is a binary file"):
        gapsql.find("runs", packed / "image.png")


def test_links_and_special_members_are_counted(tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as packed:
        for name, kind in {"s": tarfile.SYMTYPE, "h": tarfile.LNKTYPE, "p": tarfile.FIFOTYPE}.items():
            header = tarfile.TarInfo(name)
            header.type = kind
            header.linkname = "f"
            packed.addfile(header)
        for content in (b"first", b"later"):
            header = tarfile.TarInfo("./f")
            header.size = len(content)
            packed.addfile(header, io.BytesIO(content))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped:
        link = zipfile.ZipInfo("link")
        link.external_attr = stat.S_IFLNK << 16
        zipped.writestr(link, "elsewhere")
        zipped.writestr("__MACOSX/d/._x", "attributes")
        zipped.writestr("d\\x", "text")
    found = expand([f"{tmp_path}/a.*"])
    assert found.skipped == {"link": 3, "special file": 1, "overwritten member": 1, "side file": 1}
    assert [file.name for file in found.files] == ["f", "d/x"]
    with open_unchanged(found.files[0]) as raw:
        assert raw.read() == b"later"


@each_kind
def test_no_member_leads_to_a_write(tmp_path, name):
    (work := tmp_path / "work").mkdir()
    write_archive(work / name, {"../up.txt": LOOP, f"{tmp_path}/absolute.txt": LOOP})
    cli("load", "c.duckdb", name, cwd=work)
    assert "Unpack it" in cli("dedup", name, "-o", "out", cwd=work, check=False).stderr
    assert sorted(path.name for path in tmp_path.rglob("*")) == [name, "c.duckdb", "work"]
    sources = {source for (source,) in ask(work / "c.duckdb", "SELECT source FROM documents")}
    assert sources == {f"{work / name}/up.txt", f"{work / name}{tmp_path}/absolute.txt"}


def test_dedup_skips_an_archive_that_a_wide_pattern_matches(tmp_path):
    write_archive(tmp_path / "a.zip", {"in.txt": LOOP})
    (tmp_path / "b.txt").write_text(LOOP)
    assert gapsql.dedup(f"{tmp_path}/*", dry_run=True).records == 1
    with pytest.raises(GapsqlError, match="a.zip: is an archive"):
        gapsql.dedup(f"{tmp_path}/*.zip", dry_run=True)


def test_an_archive_is_not_overwritten_by_the_output(tmp_path):
    packed = write_archive(tmp_path / "a.zip", {"in.txt": LOOP})
    assert "among the inputs" in cli("find", "runs", packed, "--format", "csv", "-o", packed, check=False).stderr


def test_an_office_file_stays_refused(tmp_path):
    path = write_archive(tmp_path / "a.zip", {"xl/workbook.xml": "<x/>"}).rename(tmp_path / "a.xlsx")
    with pytest.raises(GapsqlError, match="is a spreadsheet"):
        gapsql.find("runs", path)


@each_kind
def test_a_cut_anywhere_is_an_error(tmp_path, name):
    path = write_archive(tmp_path / name, {f"{seed}.txt": random_dna(600, seed) for seed in range(3)})
    content = path.read_bytes()
    end = 3 * 1536 + 512 if name == "a.tar" else len(content)  # a tar's end marker is followed by padding
    for length in {*range(0, end, 64), end - 1}:
        path.write_bytes(content[:length])
        with pytest.raises(GapsqlError, match="truncated"):
            gapsql.find("runs", path)


@pytest.mark.parametrize(("name", "byte"), [("a.zip", 100), ("a.tar", 1536 + 10), ("a.tar.gz", 300), ("a.tar.gz", -6)])
def test_damage_is_an_error(tmp_path, name, byte):
    path = write_archive(tmp_path / name, {f"{seed}.txt": random_dna(600, seed) for seed in range(3)})
    content = bytearray(path.read_bytes())
    content[byte] ^= 1
    path.write_bytes(content)
    with pytest.raises(GapsqlError, match="damaged"):
        gapsql.find("runs", path)


def test_joined_tars_are_not_read_in_part(tmp_path):
    path = write_archive(tmp_path / "a.tar", {"a.txt": LOOP})
    path.write_bytes(path.read_bytes() * 2)
    assert "several archives joined" in str(expand([str(path)]).failures[0])


def patch_zip(path, offset, layout, value):
    """Change a field of the first member's entry in a zip's central directory."""
    content = bytearray(path.read_bytes())
    struct.pack_into(layout, content, content.rindex(b"PK\1\2") + offset, value)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ((8, "<H", 1), "is encrypted"),
        ((10, "<H", 9), "packed in a way that gapsql cannot read"),
        ((24, "<I", 0), "damaged"),
        ((24, "<I", 5), "damaged"),
        ((24, "<I", 500), "damaged"),
        ((24, "<I", 2**31), "unpacks to more than 268,435,456 bytes"),
    ],
)
def test_a_zip_that_cannot_be_read(tmp_path, field, message):
    patch_zip(path := write_archive(tmp_path / "a.zip", {"a.txt": LOOP}), *field)
    with pytest.raises(GapsqlError, match=message):
        gapsql.find("runs", path)


def test_a_lying_header_does_not_fill_the_memory(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_BZIP2) as zipped, zipped.open("a", "w") as member:
        for _ in range(40):
            member.write(bytes(10**7))
    patch_zip(path, 24, "<I", 100)
    tracemalloc.start()
    try:
        with pytest.raises(GapsqlError, match="damaged"):
            gapsql.find("runs", path)
        assert tracemalloc.get_traced_memory()[1] < 35 * 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [tarfile.REGTYPE, tarfile.XHDTYPE, tarfile.GNUTYPE_LONGNAME])
def test_a_tar_is_refused_at_the_header_that_passes_the_limit(tmp_path, kind):
    header = tarfile.TarInfo("a.txt")
    header.size = 2**32
    header.type = kind
    (path := tmp_path / "a.tgz").write_bytes(gzip.compress(header.tobuf()))
    with pytest.raises(GapsqlError, match="unpacks to more than .* unpack it and name the folder"):
        gapsql.find("runs", path)


def test_the_limit_counts_all_members_and_the_padding(tmp_path):
    many = write_archive(tmp_path / "many.tgz", {str(number): "a" * 10**5 for number in range(30)})
    (padded := tmp_path / "padded.tgz").write_bytes(gzip.compress(bytes(3 * 10**6)))
    assert not expand([str(many), str(padded)]).failures
    with mock.patch.object(archive, "ALWAYS_ALLOWED_BYTES", 10**6):
        assert ["unpacks to" in str(failure) for failure in expand([str(many), str(padded)]).failures] == [True, True]


@each_kind
def test_an_archive_that_is_replaced_meanwhile(tmp_path, name):
    (file,) = expand([str(write_archive(tmp_path / name, {"a.txt": "one"}))]).files
    os.utime(write_archive(tmp_path / name, {"b.txt": "two"}), (0, 0))
    with pytest.raises(FileChanged), open_unchanged(file) as raw:
        raw.read()


@each_kind
def test_members_can_be_read_in_any_order_on_any_thread(tmp_path, name):
    contents = {f"{size}": random.Random(size).randbytes(size) for size in (0, 1, 999, 1000, 30_000, 50_000, 90_000)}
    files = expand([str(write_archive(tmp_path / name, contents))]).files

    def check(seed):
        rng = random.Random(seed)
        file = rng.choice(files)
        twin = io.BytesIO(contents[file.name])
        with open_unchanged(file) as raw:
            for _ in range(8):
                if rng.random() < 0.4:
                    position = rng.randrange(file.size + 2)
                    assert raw.seek(position) == twin.seek(position)
                count = rng.choice([1, 700, 25_000, -1])
                assert raw.read(count) == twin.read(count)

    with (
        mock.patch.object(compression, "CHUNK", 1000),
        mock.patch("gapsql.documents.locations.archives.zip.CHUNK", 1000),
        mock.patch.object(rewinding, "KEPT_IN_MEMORY", 20_000),
        ThreadPoolExecutor(4) as pool,
    ):
        list(pool.map(check, range(300)))


@pytest.mark.parametrize("store", ["c.duckdb", "c/"])
def test_a_compressed_tar_is_unpacked_a_few_times_however_many_members_it_has(tmp_path, store):
    kinds = {"fa": b">r\nAC GT\n;x\nACGT\n", "parquet": parquet([LOOP]), "txt": LOOP}
    members = {f"{number}.{ending}": content for number in range(60) for ending, content in kinds.items()}
    path = write_archive(tmp_path / "a.tar.gz", members)
    with mock.patch.object(tar, "_Cursor", wraps=tar._Cursor) as cursors:
        gapsql.find("runs", path)
        assert cursors.call_count <= 3
        cursors.reset_mock()
        assert gapsql.load(f"{tmp_path}/{store}", path, kinds="none").files == {"loaded": 180}
        assert cursors.call_count == 3  # to list, to hash and to read


def test_no_archive_stays_open(tmp_path):
    for number in range(30):
        write_archive(tmp_path / f"{number}.{['zip', 'tgz', 'tar'][number % 3]}", {"a.txt": LOOP})
    before = len(os.listdir("/dev/fd"))
    gc.disable()
    try:
        files = expand([f"{tmp_path}/*"]).files
        for file in files:
            with open_unchanged(file) as raw:
                assert raw.read().decode() == LOOP
            assert len(os.listdir("/dev/fd")) <= before + 2
        del files, file, raw
        assert len(os.listdir("/dev/fd")) <= before
    finally:
        gc.enable()


def test_plain_files_need_none_of_the_libraries(tmp_path):
    (tmp_path / "a.txt").write_text(LOOP)
    script = "import sys, gapsql; gapsql.find('runs', sys.argv[1]); print(*sys.modules)"
    assert {"fsspec", "gapsql.documents.locations.archives"}.isdisjoint(python(script, tmp_path).split())
