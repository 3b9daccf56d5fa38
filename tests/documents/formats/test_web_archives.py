"""WET files with segments and folded headers, read and written again, and the archives that are refused."""

import gzip

import pytest
from writers import web_record, wet

import gapsql
from gapsql import GapsqlError

FOOTER = "Subscribe to the newsletter for more of the same, every week and every day of the year."
ARC = (
    b"filedesc://x.arc 0.0.0.0 20080430204825 text/plain 68\n1 0 Test\n"
    b"URL IP-address Archive-date Content-type Archive-length\n\n"
    b"http://example.org/ 192.0.2.1 20080430204826 text/html 5\nhello\n"
)


def segments(name, *bodies, kind="conversion"):
    """The records of one page, each with one of the bodies."""
    uri = f"WARC-Target-URI: {name}"
    records = [web_record(kind, bodies[0], uri, f"WARC-Record-ID: <urn:{name}>", "WARC-Segment-Number: 1")]
    for number, body in enumerate(bodies[1:], 2):
        fields = [uri, f"WARC-Segment-Origin-ID: <urn:{name}>", f"WARC-Segment-Number: {number}"]
        if number == len(bodies):
            fields.append(f"WARC-Segment-Total-Length: {sum(map(len, bodies))}")
        records.append(web_record("continuation", body, *fields))
    return records


def cleaned(folder, content, name="x.wet", **options):
    (folder / name).write_bytes(content)
    gapsql.dedup(folder / name, folder / "out", **options)
    return (folder / "out" / name).read_bytes()


A1, A2, A3 = segments("a", b"caf\xc3", b"\xa9 au", b" lait")
B1, B2 = segments("b", b"one ", b"two")


def test_segments_are_joined_even_inside_a_character(read):
    about = segments("m", b"not ", b"a page", kind="metadata")
    content = b"".join([A1, A2, A3, *about, B1, B2, wet(["last"])])
    assert read("x.wet", content, "name, text") == [("a", "café au lait"), ("b", "one two"), ("n0", "last")]


@pytest.mark.parametrize(
    "records",
    [[B1], [B2], [A1, A2], [A1, A3], [A2, A3], [A1, A3, A2], [A1, B2], [B1, B2.replace(b"Length: 7", b"Length: 8")]],
    ids=["no end", "no start", "no third", "no second", "no first", "disorder", "other origin", "wrong total"],
)
def test_a_page_that_lacks_a_segment_is_a_bad_record(read, refusal, tmp_path, records):
    content = b"".join(records) + wet(["sound"])
    assert "record 1 is a segment of a page that is not whole" in refusal("x.wet", content)
    assert read("x.wet", content, "text", skip_bad_records=True) == [("sound",)]
    with pytest.raises(GapsqlError, match="not whole"):
        cleaned(tmp_path, content)
    assert cleaned(tmp_path, content, skip_bad_records=True) == wet(["sound"])


def test_folded_and_repeated_fields(read):
    fields = ["WARC-Target-URI:", "\t<http://example.org/a>", "X.Note: one", "  two: 2 ", "\tthree"]
    fields += ["WARC-Concurrent-To: <urn:1>", "WARC-Concurrent-To: <urn:2>"]
    content = web_record("\r\n Conversion", b"text", *fields).replace(b"Length: ", b"Length:\r\n ")
    [(name, text, meta)] = read("x.wet", content)
    assert (name, text) == ("http://example.org/a", "text")
    assert meta["x.note"] == "one two: 2 three"
    assert meta["warc-concurrent-to"] == "<urn:1>, <urn:2>"


def test_records_of_another_type_are_pointed_out(read, caplog):
    assert read("x.wet", wet(["page"]) + web_record("resource", b"unread"), "text") == [("page",)]
    assert "record 3 has the type 'resource'" in caplog.text


@pytest.mark.parametrize("is_packed", [False, True])
def test_dedup_keeps_cuts_or_drops_a_page_with_all_its_segments(tmp_path, is_packed):
    footer = FOOTER.encode()
    kept = segments("kept", b"One:" + footer[:9], footer[9:])
    cut = segments("cut", b"Two." + footer[:30], footer[30:], b"End")
    dropped = segments("dropped", footer[:40], footer[40:])
    content = b"".join([*kept, *cut, *dropped, B1, B2])
    if is_packed:
        output = gzip.decompress(cleaned(tmp_path, gzip.compress(content), "x.wet.gz", min_length=50))
    else:
        output = cleaned(tmp_path, content, min_length=50)
    as_one = web_record("conversion", b"Two.End", "WARC-Target-URI: cut", "WARC-Record-ID: <urn:cut>")
    assert output == b"".join([*kept, as_one, B1, B2])


def test_dedup_renews_folded_lengths_and_digests(tmp_path):
    first = wet(["One:" + FOOTER])
    note = "X-Note: one\r\n Content-Length: 1"
    page = web_record("conversion", f"Two.{FOOTER}".encode(), note)
    folded = page.replace(b"\nContent-Length: ", b"\nContent-Length: \r\n\t").replace(b"Digest: ", b"Digest: \r\n ")
    assert cleaned(tmp_path, first + folded, min_length=50) == first + web_record("conversion", b"Two.", note)


@pytest.mark.parametrize(("name", "content"), [("x.arc", ARC), ("x.arc.gz", gzip.compress(ARC, mtime=0)), ("x", ARC)])
def test_arc_is_refused(read, refusal, name, content):
    assert "is an ARC file" in refusal(name, content)
    assert "is an ARC file" in refusal(name, content, format="wet")
    assert read(name, content, "text", format="text") == [(ARC.decode(),)]
