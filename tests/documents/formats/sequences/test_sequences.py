"""What is read as a sequence, and what never is."""

import pytest
import writers
from support import random_dna

DNA = random_dna(130)


@pytest.mark.parametrize(
    ("name", "content", "texts"),
    [
        ("x.txt", writers.wrapped(DNA, 60), [DNA]),
        ("x", DNA.lower(), [DNA.lower()]),
        ("x.txt", writers.numbered(DNA, "{:9} {}\n"), [DNA]),
        ("x.fa", "ACGT\n", ["ACGT"]),
        ("x.txt", f"{DNA[:30]}\n{DNA[30:70]}\n{DNA[70:]}\n", [DNA[:30], DNA[30:70], DNA[70:]]),
        ("x.csv", f"{DNA[:30]}\n{DNA[30:]}\n", [DNA[:30], DNA[30:]]),
        ("x.csv", f"gene,about,bases\nA1,a long note on a gene,{DNA}\n".replace("about", "author"), [DNA]),
        ("x.jsonl", '{"seq": "acgtNN"}', ["acgtNN"]),
        ("x.csv", f"text\n{DNA}\nmissing\n", [DNA, "missing"]),
    ],
    ids=range(9),
)
def test_dna_without_a_header(read, name, content, texts):
    assert read(name, content, columns="text, alphabet") == [(text, "dna") for text in texts]


@pytest.mark.parametrize(
    "text",
    [
        "> Note\n\nInstallation is easy\n",
        "# Title\n\n> A quotation\n\nREFERENCES\n",
        "> Citazione\nattaccata alla porta\n",
        "> Quote\ncat\n",
        ">be me\nINTRODUCTION\n",
        "a cat at a tag act can attack a gnat\n",
        "cat\nact\ntag\ngnat\ntact\ncatgut\nattract\n",
        "nananananananananananananana",
        "a" * 99,
        "-" * 99,
        "@bob\nyes\n+1\nfine\n",
        "LOCUS of control is a term\n",
        "12345678901234567890123",
    ],
)
@pytest.mark.parametrize("name", ["x.txt", "x.md", "x"])
def test_prose_is_never_a_sequence(read, name, text):
    assert read(name, text, columns="text, alphabet") == [(text, "text")]


def test_words_made_of_bases_are_no_dna_column(read, refusal):
    assert read("x.csv", "text\ncat\ntag\nact\ngnat\ntact\ncatgut\n", columns="alphabet") == [("text",)] * 6
    late = f"text\n{(DNA + chr(10)) * 300}{'and then there came some prose ' * 3}\n"
    assert "looks like text. Choose with alphabet" in refusal("x.csv", late)
    assert len(read("x.csv", late, alphabet="text")) == 301


def test_flat_files_give_names_descriptions_and_alphabets(read, refusal, caplog):
    genbank = writers.WRITERS["x.gbk"]([DNA]).replace("VERSION", "VERSION     NC_1.2  GI:7")
    master = "LOCUS       W  9 bp DNA\nCONTIG      join(A:1..9)\n//\n"
    assert read("x", genbank + master) == [("NC_1.2", DNA, {"description": "Two lines."})]
    assert "'W' has features but no sequence" in caplog.text
    embl = writers.WRITERS["x.embl"]([DNA]).replace("linear", "SV 3")
    assert read("x", embl) == [("n0.3", DNA, {"description": "One line."})]
    assert read("x", genbank.replace(" bp ", " aa "), columns="alphabet") == [("protein",)]
    assert "has 130 letters" in refusal("x", genbank.replace("130 bp", "190 bp"))


def test_gff3_without_sequences(read, refusal, con, tmp_path):
    features = "##gff-version 3\na\t.\tgene\t1\t9\t.\t+\t.\tID=g\n"
    assert "'text' to search this one as text" in refusal("x.gff", features)
    assert con.execute("FROM read_documents(?)", [str(tmp_path)]).fetchall() == []
    assert read("x.gff", features, format="text") == [("x.gff", features, None)]
