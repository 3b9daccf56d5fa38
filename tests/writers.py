"""Each input format in the ways that tools write it. A writer takes texts, and names them n0, n1 and so on."""

import base64
import csv
import hashlib
import io
import json
import struct
import tarfile
import textwrap
import zipfile
import zlib

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from xopen import xopen


def bgzf_block(data):
    packed = zlib.compress(data, wbits=-15)
    head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(packed) + 25)
    return head + packed + struct.pack("<II", zlib.crc32(data), len(data))


def bgzf(data):
    return b"".join(bgzf_block(data[i : i + 100]) for i in range(0, len(data), 100)) + bgzf_block(b"")


def arrow(opener, table):
    with opener(sink := pa.BufferOutputStream(), table.schema) as writer:
        writer.write_table(table, 3)
    return sink.getvalue().to_pybytes()


def lines(records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def rows(texts, column="text"):
    return [{"id": f"n{i}", column: text} for i, text in enumerate(texts)]


def each(template):
    return lambda texts: "".join(template(f"n{i}", text) for i, text in enumerate(texts))


def wrapped(text, width):
    return "".join(line + "\n" for line in textwrap.wrap(text, width))


def numbered(text, line):
    starts = range(0, len(text), 60)
    return "".join(line.format(i + 1, " ".join(textwrap.wrap(text[i : i + 60], 10))) for i in starts)


def table(header, **dialect):
    def write(texts):
        records = [[f"n{i}", text] for i, text in enumerate(texts)]
        csv.writer(file := io.StringIO(), lineterminator="\n", **dialect).writerows([*header, *records])
        return file.getvalue()

    return write


def frame(orient):
    return lambda texts: pd.DataFrame(rows(texts)).to_json(orient=orient, force_ascii=False)


def chat(name, text):
    turns = [{"from": "human", "value": turn} for turn in text.split("\n")]
    return lines([{"id": name, "conversations": turns}])


def web_record(kind, body, *fields):
    digest = base64.b32encode(hashlib.sha1(body).digest()).decode()
    head = [
        "WARC/1.0",
        f"WARC-Type: {kind}",
        *fields,
        f"WARC-Block-Digest: sha1:{digest}",
        f"Content-Length: {len(body)}",
    ]
    return "\r\n".join([*head, "", ""]).encode() + body + b"\r\n\r\n"


def wet(texts):
    pages = (web_record("conversion", text.encode(), f"WARC-Target-URI: n{i}") for i, text in enumerate(texts))
    return b"".join([web_record("warcinfo", b"software: a test\r\n"), *pages])


FASTA = each(lambda name, text: f">{name} é\n{wrapped(text, 7)}")
SEQUENCES = {
    "x.fa": FASTA,
    "comment.txt": lambda texts: "# made by a script\n; and a hand\n" + FASTA(texts),
    "x.gff": lambda texts: "##gff-version 3\nn0\t.\tgene\t1\t9\t.\t+\t.\tID=g\n##FASTA\n" + FASTA(texts),
    "x.fq": each(lambda name, text: f"@{name}\n{text}\n+\n{'@' * len(text)}\n"),
    "wrapped.fq": each(lambda name, text: f"@{name}\n{wrapped(text, 9)}+{name}\n{wrapped('+' * len(text), 9)}"),
    "qualities.fq": each(lambda name, text: f"@{name}\n{text}\n+\n{wrapped('@' * len(text), 8)}"),
    "x.gbk": each(
        lambda name, text: (
            f"LOCUS       {name}  {len(text)} bp    DNA\nDEFINITION  Two\n            lines.\nVERSION\n"
            f"FEATURES\n     gene  1..9\nORIGIN\n{numbered(text, '{:9} {}' + chr(10))}//\n"
        )
    ),
    "x.embl": each(
        lambda name, text: (
            f"ID   {name}; linear; {len(text)} BP.\nXX\nDE   One line.\nSQ   Sequence {len(text)} BP;\n"
            f"{numbered(text, '     {1}   {0}' + chr(10))}//\n"
        )
    ),
    "sequences.csv": table([["id", "sequence"]]),
    "sequences.tsv": table([], delimiter="\t"),
}
WRITERS = SEQUENCES | {
    "x.csv": table([["id", "text"]]),
    "titled.csv": table([["My export"], [], ["ID", "Body"]], delimiter=";"),
    "headless.csv": table([], quoting=csv.QUOTE_ALL),
    "r.tsv": table([["text"]], delimiter="\t", quoting=csv.QUOTE_ALL),
    "x.jsonl": lambda texts: lines(rows(texts, "raw_content")),
    "nested.jsonl": lambda texts: lines({"url": "https://example.org/a", "doc": row} for row in rows(texts)),
    "chat.jsonl": each(chat),
    "x.json": lambda texts: json.dumps(rows(texts), indent=1),
    "wrapped.json": lambda texts: json.dumps({"v": [1], "hits": {"data": rows(texts)}, "more": False}, indent=1),
    **{f"{orient}.json": frame(orient) for orient in ("columns", "index", "split", "table")},
    "x.wet": wet,
    "x.parquet": lambda texts: arrow(pq.ParquetWriter, pa.Table.from_pylist(rows(texts))),
    "x.arrow": lambda texts: arrow(pa.ipc.new_stream, pa.Table.from_pylist(rows(texts))),
    "x.feather": lambda texts: arrow(pa.ipc.new_file, pa.Table.from_pylist(rows(texts))),
}


def write_archive(path, members):
    """Write a zip or a tar, as the path's ending says. `members` maps each name to a text or to bytes."""
    members = {name: content.encode() if isinstance(content, str) else content for name, content in members.items()}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return path
    plain = io.BytesIO()
    with tarfile.open(fileobj=plain, mode="w") as archive:
        for name, content in members.items():
            header = tarfile.TarInfo(name)
            header.size = len(content)
            archive.addfile(header, io.BytesIO(content))
    with xopen(path, "wb", format="gz" if path.suffix == ".tgz" else None, threads=0) as file:
        file.write(plain.getvalue())
    return path
