"""Files as people save them give the documents of the clean file."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import unicodedata
from datetime import date

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xopen

PROSE = "Le café était fermé, déjà.\nÀ côté, un garçon rêvait d’été; naïve idée.\n"
ROWS = [("007", PROSE, "fr"), ("b", 'He said "no", twice;\ttwice.', "en"), ("3", "0012", "xx")]
TABLE = [(name, text, {"lang": lang}) for name, text, lang in ROWS]
FASTA = [("a", "ACGTacgtNN", {"description": "first é record"}), ("b", "", None), ("a", "UUGA", None)]


def as_csv(delimiter=",", header=("id", "text", "lang")):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows([header, *ROWS])
    return file.getvalue()


JSONL = "".join(json.dumps({"id": i, "text": t, "lang": x}, ensure_ascii=False) + "\n" for i, t, x in ROWS)


@pytest.mark.parametrize(
    "content",
    [
        ">a first é record\nACGTacgtNN\n>b\n>a\nUUGA\n",
        "\n; comment\n>a\tfirst é record  \nACG \n\nTac\n;another\ngtNN\t\n\n>b \n\n> a\nUU\nGA",
        "\ufeff>a first é record\r\nACGTa\r\ncgtNN\r\n>b\r\n\ufeff>a\r\nUUGA\r\n",
    ],
)
@pytest.mark.parametrize("name", ["x.fa", "x.txt", "x"])
def test_fasta(read, name, content):
    found = read(name, content)
    headers = [(meta or {}).pop("fasta_header", None) for _, _, meta in found]
    assert [(name, text, meta or None) for name, text, meta in found] == FASTA
    assert headers == (["a\tfirst é record  ", "b ", " a"] if "\t" in content else [None] * 3)


@pytest.mark.parametrize(
    ("content", "alphabet"),
    [
        (">a\nNNNN\n>b\nnnn\n", "dna"),
        (">a\n" + "N" * 600_000 + "ACGT\n", "dna"),
        (">a\nACGURYKMacgu\n", "dna"),
        (">a\nACGT\n>b\nMKVLAAGIVGLLLAQEPF*\n", "protein"),
        (">a\nmkvlaagivglllaqepf\n", "protein"),
    ],
    ids=range(5),
)
def test_alphabet_is_detected_for_the_file(read, content, alphabet):
    assert set(read("x.fa", content, columns="alphabet")) == {(alphabet,)}


def test_doubts_about_the_alphabet_are_reported(read, caplog):
    assert read("x.faa", ">silk\nGAGAGSGAGAGSGAAGY\n", columns="alphabet") == [("protein",)]
    read("x.fa", ">d\nACGTNNNNNNacgt\n>p\nMKTEYLLKQEQ\n")
    assert "is read as protein, but record 'd' looks like DNA" in caplog.text
    read("x.fa", ">p\nMKTEYLLKQEQ\n>d\n" + "ACGT" * 999)
    assert "is read as dna, but record 'p' looks like protein" in caplog.text


def test_untidy_fasta_is_never_taken_for_text(read, refusal):
    assert read("x.txt", ">a\nACGTACGTAC GTAC\n") == [("a", "ACGTACGTACGTAC", None)]
    assert "has '>' as its letter 9" in refusal("x.txt", ">a\nACGTACGT>b\nACGT\n")


def test_fastq(read):
    content = "@r1 lane 1\nACGT\n+\n@>II\n@r2\nAC\nGT\n+r2\n>I\n@I\n\n@r3\n\n+\n\n@r4\nN\n+\n+"
    expected = [("r1", "ACGT", {"description": "lane 1"}), ("r2", "ACGT", None), ("r3", "", None), ("r4", "N", None)]
    assert read("x.fq", content) == read("reads.txt", content) == expected


@pytest.mark.parametrize(
    "text",
    [
        "> A quotation\nand an answer.\n",
        ">implying\nYes\n",
        "@alice hello\nhi\n+1\nok then\n",
        "@cache\ndef f(): ...",
        "",
    ],
)
@pytest.mark.parametrize("name", ["x.txt", "x.md", "x.py"])
def test_text_that_begins_like_a_sequence(read, name, text):
    assert read(name, text) == [(name, text, None)]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [("x.txt", PROSE, [("x.txt", PROSE, None)]), ("x.csv", as_csv(), TABLE), ("x.jsonl", JSONL, TABLE)],
    ids=["text", "csv", "jsonl"],
)
def test_encodings_and_line_ends(read, caplog, name, content, expected, encoding, newline):
    assert read(name, content.replace("\n", newline).encode(encoding)) == expected
    assert (f"guessed the encoding {encoding}" in caplog.text) == (encoding in ("cp1252", "utf-16-le", "utf-16-be"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Вчера вечером мы долго гуляли по городу и говорили о том, что будет дальше.\n", "cp1251"),
        ("Wczoraj wieczorem długo chodziliśmy po mieście i mówiliśmy o tym, co będzie później.\n", "cp1250"),
        ("昨日の夜、私たちは長い間町を歩いて、これからのことについて話しました。\n", "cp932"),
        ("昨天晚上我们在城里走了很久，谈论以后会发生什么。\n", "gbk"),
        ("어제 저녁에 우리는 오랫동안 도시를 걸으며 앞으로의 일을 이야기했다.\n", "euc_kr"),
        ("Größe und Maß: 5 € für Äpfel.\n", "cp1252"),
        ("a" * 2_000_000 + "\ncafé\n", "cp1252"),
    ],
    ids=range(7),
)
def test_code_pages_are_guessed(read, text, encoding):
    assert read("x.txt", text.encode(encoding))[0][1] == text


def test_the_encoding_option_overrides_the_guess(read):
    assert read("x.txt", "é".encode("cp850"), encoding="cp850")[0][1] == "é"


def test_text_is_stored_in_nfc(read):
    assert read("x.txt", unicodedata.normalize("NFD", PROSE))[0][1] == PROSE
    assert read("x.jsonl", '{"text": "e\\u0301\\r\\n"}')[0][1] == "é\n"


def zstd(data):
    """With a checksum, as the zstd command writes."""
    return xopen.zstd.compress(data, options={xopen.zstd.CompressionParameter.checksum_flag: 1})


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
@pytest.mark.parametrize("name", ["x.fa", "x.fa.gz"])
def test_archives_are_told_by_content(read, refusal, name, pack):
    data = ">a first é record\nACGTacgtNN\n>b\n>a\nUUGA\n".encode()
    assert read(name, pack(data)) == read(name, pack(data[:25]) + pack(data[25:])) == read(name, data) == FASTA
    assert "truncated" in refusal(name, pack(data)[:-6])


@pytest.mark.parametrize(
    "content",
    [
        as_csv(";"),
        as_csv("\t"),
        "sep=;\n" + as_csv(";"),
        "My export\n\n" + as_csv(),
        "Export, 2020\n" + as_csv(),
        "Title;;\n;;\n" + as_csv(";") + ";;\n\n",
        as_csv(header=("ID", " Text ", "lang")),
    ],
    ids=range(7),
)
def test_csv_dialects(read, content):
    assert read("x.csv", content) == read("x.csv", content, text_column="TEXT", name_column="id") == TABLE


def test_plain_tsv_keeps_its_quotes(read, refusal, caplog):
    assert read("x.tsv", 'id\ttext\n1\t"Yes," he said\n') == [("1", '"Yes," he said', None)]
    either = 'id\ttext\n1\t"Hello\n2\tbye"\n'
    assert read("x.tsv", either) == [("1", "Hello\n2\tbye", None)]
    assert "quotes join lines 2 to 3" in caplog.text
    assert read("x.tsv", either, format="plain-tsv") == [("1", '"Hello', None), ("2", 'bye"', None)]
    assert "'plain-tsv'" in refusal("x.tsv", "id\ttext\n" + "1\ta\n" * 99 + '2\t"Yes," he said\n')


def test_the_header_is_told_from_a_title_and_from_data(read):
    assert read("x.csv", "Reviews,2024\nid,review\n1,a fine thing\n") == [("1", "a fine thing", None)]
    chat = "type,message\ntext,Is anyone there at this hour?\n"
    assert read("x.csv", chat) == [("x.csv:1", "Is anyone there at this hour?", {"type": "text"})]


def test_a_short_row_is_pointed_out(read, caplog):
    assert read("x.csv", "id,text,lang\n1,a,en\n2,b")[1] == ("2", "b", None)
    assert "line 3 is the first with too few cells" in caplog.text


def test_nan_is_a_missing_value(read):
    content = '{"text": NaN}\n{"text": "NaN", "a": NaN, "b": -Infinity}'
    assert read("x.jsonl", content) == [("x.jsonl:2", "NaN", {"a": None, "b": "-Infinity"})]


def test_huge_cells_and_lines(read):
    text = 'a "b",\n' * 1_000_000
    assert read("x.csv", 'text,id\n"' + text.replace('"', '""') + '",1\n') == [("1", text, None)]
    assert read("x.jsonl", json.dumps({"text": text, "id": 1})) == [("1", text, None)]


def test_json_lines_and_arrays(read):
    rows = '{"id": 1.10, "text": "a", "n": [1]}', '{"text": null}', '{"id": 3}', '{"n": 2, "TEXT": 12}'
    expected = [("1.10", "a", {"n": [1]}), ("x.json:4", "12", {"n": 2})]
    assert read("x.json", "\n\n".join(rows)) == read("x.json", "[\n" + ",\n".join(rows) + "]") == expected


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
def test_damage_to_any_byte_of_a_later_stream_loses_no_record(read, pack):
    first, second = pack(b">a\nACGT\n"), pack(b">b\nTTGA\n")
    for place in range(len(second)):
        flipped = second[:place] + bytes([second[place] ^ 0x55]) + second[place + 1 :]
        for broken in (flipped + first, second[: max(place, 1)]):
            try:
                assert len(read("x.fa", first + broken)) == 3
            except duckdb.Error as error:
                assert "x.fa: " in str(error)


def test_xz_streams_may_be_padded(read):
    padded = b"".join(lzma.compress(record) + bytes(20_000) for record in (b">a\nACGT\n", b">b\nTTGA\n"))
    assert read("x.fa", padded) == [("a", "ACGT", None), ("b", "TTGA", None)]


def test_parquet(read):
    table = pa.table({"Body": ["aa", None, "b"], "id": [7, 8, None], "day": [date(2020, 1, 2)] * 3})
    pq.write_table(table, file := pa.BufferOutputStream(), row_group_size=2)
    meta = {"day": "2020-01-02"}
    assert read("x", file.getvalue().to_pybytes()) == [("7", "aa", meta), ("x:3", "b", meta)]


def test_columns_are_guessed_only_if_one_is_plausible(read, refusal):
    review = "This one is much longer than the others."
    assert read("x.csv", f"n,label,review\n1,good,{review}\n") == [("x.csv:1", review, {"label": "good", "n": "1"})]
    assert "'question', 'answer'" in refusal("x.csv", "question,answer\nWhy so?,Because.\n")
    assert "no column 'nope'. Its columns are 'id', 'text', 'lang'" in refusal("x.csv", as_csv(), text_column="nope")
    assert read("x.csv", "document,text\na.txt,b\n") == [("x.csv:1", "b", {"document": "a.txt"})]
    assert read("x.csv", f"seq,message\n1,{review}\n") == [("x.csv:1", review, {"seq": "1"})]
    for unclear in ("id\n1\n2\n", f"评论,来源\n非常好非常好,{review}\n"):
        assert "which column" in refusal("x.csv", unclear)
    assert "no column 'nope'" in refusal("x.jsonl", JSONL, name_column="nope")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.fq", "@a\nACGT\n+\nIIII\n@b\nACGT\n+\nII", "'@b' at line 5 is cut short"),
        ("x.fq", "@a\nACGT\n+\nIIII\n@b\nAC", "'@b' at line 5 is cut short"),
        ("x.fq", "@a\nACGT\n+\nII\n@b\nACGT\n+\nIIII\n", "'@a' at line 1"),
        ("x.fa", "<!DOCTYPE html><html>404</html>", "HTML page"),
        ("x.fa", "So it goes.\n", "does not begin with a '>'"),
        ("x.fa", ">a\nAC\n>b\nACGT>c\nAC\n", "record 'b', which begins at line 3, has '>' as its letter 5"),
        ("x.fa", ">a\n" + "ACGT" * 80_000 + "\n>p\n" + "MKVLEEPQF" * 9, "'p' looks like protein"),
        ("x.txt", b"\x7fELF\x02\x01\0\0\0\0", "binary"),
        ("x.txt", "LOCUS       X  10 bp DNA\nORIGIN\n", "record 'X' at line 1 is truncated"),
        ("x.txt", "%PDF-1.7\n", "PDF.*plain text"),
        ("x.csv", b"PK\x03\x04\x14\0xl/workbook.xml", "spreadsheet.*CSV"),
        ("x.txt", "é é é\n".encode() + b"\xff\n", r"line 2 has bytes \(ff 0a\) that are not utf-8"),
        ("x.csv", "id,text\n1,a\n2,b,c\n", "line 3 has 3 cells"),
        ("x.csv", 'id,text\n1,"a\n2,b\n', "line 2 has a broken quote"),
        ("x.csv", "1,some words\n2,more words\n", "'column_1', 'column_2'"),
        ("x.jsonl", '{"text": "a"}\n{"text": "b\n{"text": "c"}\n', "JSON at line 2"),
        ("x.json", '[{"text": "a"},\n{"text": "b"}', "JSON at line 2"),
        ("x.jsonl", '{"text": "a"}\n{"text": ["a"]}', "line 2 has a list in column 'text'"),
        ("x.fa.gz", "", "truncated"),
        ("x.parquet", b"PAR1\x15\x04junk", "damaged Parquet"),
    ],
    ids=range(20),
)
def test_refusals_name_the_file_and_the_cause(refusal, name, content, cause):
    assert re.search(f"{re.escape(name)}: .*{cause}", refusal(name, content))
