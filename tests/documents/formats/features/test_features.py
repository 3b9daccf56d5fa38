"""`read_features` on each format, and on what is none."""

import gzip
import itertools
import json

import duckdb
import pytest


@pytest.fixture
def features(con, tmp_path):
    def features(content, columns="name, start_pos, end_pos, strand, feature, feature_type"):
        (path := tmp_path / "f.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return con.execute(f"SELECT {columns} FROM read_features(?)", [str(path)]).fetchall()

    return features


def gff(*lines):
    return "".join("chr\tx\t{}\t{}\t{}\t.\t+\t.\t{}\n".format(*line) for line in lines)


def genbank(table, shape="linear"):
    head = f"LOCUS       old    900 bp    DNA     {shape}   BCT\nVERSION     chr\nFEATURES    Location/Qualifiers\n"
    return f"{head}{table}ORIGIN\n        1 acgt\n//\n"


GENE = ("chr", 50, 400, "+", "abcA", "gene")
LINE = gff(("gene", 50, 400, "ID=g;Name=abcA"))


@pytest.mark.parametrize(
    "content",
    [
        f"##gff-version 3\n{LINE}##FASTA\n>chr\nACGT\n",
        LINE.replace("\n", "\t\r\n") + ">chr\nACGT\n",
        LINE.replace("\t", " "),
        gzip.compress(LINE.encode(), mtime=0),
        LINE.encode("utf-16"),
        gff(("gene", 50, 400, 'gene_id "g"; note "a=b; c"; gene_name "abcA";')),
        genbank(
            '     gene            <50..>400\n                     /locus_tag="t"\n                     /gene="abcA"\n'
        ),
        'ID   chr; linear; 900 BP.\nFH   Key\nFT   gene   50..400\nFT          /gene="abcA"\nSQ\n  ac\n//\n',
    ],
)
def test_a_gene_in_each_format(features, content):
    assert features(content) == [GENE]


def test_bed(features):
    content = 'track name=t\n"chr"\t"start"\t"end"\n"chr"\t"49"\t"400"\t"abcA"\t"0"\t"-"\nchr 7 1e+05\nchr\t5\t5\t.\n'
    assert features(content) == [
        ("chr", 50, 400, "-", "abcA", None),
        ("chr", 8, 100_000, None, None, None),
        ("chr", 6, 5, None, None, None),
    ]
    assert features("") == []


def test_a_part_has_its_genes_name(features):
    lines = [
        ("exon", 1, 2, "Parent=t,u;Name=E1"),
        ("mRNA", 1, 9, "ID=t;Parent=g;Name=abcA-201"),
        ("gene", 1, 9, "ID=g;Name=abcA"),
        ("CDS", 1, 2, "Parent=g;Name=WP_1;gene=own"),
        ("CDS", 1, 2, "ID=c;Parent=nameless"),
        ("CDS", 1, 2, "ID=loop;Parent=loop"),
        ("CDS", 1, 2, "ID=c2;locus_tag=T%3B1"),
    ]
    found = features(gff(*lines) + "chr\tx\tgap\t1\t2\t.\t.\t.\n", "feature, attributes")
    assert [row[0] for row in found] == ["abcA", "abcA", "abcA", "own", "nameless", "loop", "T;1", None]
    assert json.loads(found[-2][1]) == {"ID": "c2", "locus_tag": "T;1"}


def test_locations_and_qualifiers(features):
    table = """\
     CDS             complement(join(1..5,
                     X1.1:7..9,20))
                     /note="a ""long""
                     /note"
                     /translation="MK
                     VL"
                     /pseudo
     misc_feature    order(complement(30..31),40^41)
"""
    found = features(genbank(table), "start_pos, end_pos, strand, attributes")
    assert [row[:3] for row in found] == [(1, 5, "-"), (20, 20, "-"), (30, 31, "-"), (41, 40, "+")]
    assert json.loads(found[0][3]) == {"note": 'a "long" /note', "translation": "MKVL", "pseudo": ""}


@pytest.mark.parametrize(
    "content",
    [
        gff(("gene", 890, 920, ""), ("region", 1, 900, "Is_circular=true")),
        gff(("gene", 890, 20, ""), ("region", 1, 900, "Is_circular=true")),
        genbank("     gene            join(890..900,1..20)\n"),
        genbank("     gene            890..20\n", "circular"),
    ],
)
def test_over_the_origin(features, content):
    assert features(content, "start_pos, end_pos")[:2] == [(890, 900), (1, 20)]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("chr\t1\t2\nchr\t400\t50\n", "line 2 runs backwards"),
        (gff(("gene", 890, 20, "")), "line 1 runs backwards"),
        (genbank("     gene            890..20\n"), "line 4 runs backwards"),
        (genbank("     gene            here\n"), "line 4 has no positions"),
        (genbank("     gene            1..2\n")[:-3], "truncated"),
        ("##fileformat=VCFv4.2\nchr\t60\t61\tA\tC\n", "is VCF"),
        ("chr\t60\t12345\tA\tC\t.\t.\t.\n", "is VCF"),
        ("FT   gene            1..2\n", "names no sequence"),
        ("chr,1,2\n", "line 1 is read as BED"),
        ("chr\t-1\t2\n", "line 1 is read as BED"),
        (gff(("gene", "one", 2, "")), "line 1 is read as GFF"),
        (">chr\nACGT\n", "is FASTA"),
        (bytes(range(256)), "is not text"),
        (gzip.compress(LINE.encode(), mtime=0)[:-9], "truncated"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(features, content, reason):
    with pytest.raises(duckdb.Error, match=f"f.txt: .*{reason}"):
        features(content)


def test_files_stay_closed_without_external_access(con, features):
    con.execute("SET enable_external_access = false")
    with pytest.raises(duckdb.Error, match="enable_external_access"):
        features(LINE)


def test_a_comma_in_a_qualifier_is_part_of_the_name(features):
    table = '     gene            1..9\n                     /gene="ARG5,6"\n                     /gene="other"\n'
    embl = 'ID   chr; linear; 900 BP.\nFT   gene   1..9\nFT          /locus_tag="ARG5,6"\n//\n'
    assert features(genbank(table), "feature") == [("ARG5,6",)]
    assert features(embl, "feature") == [("ARG5,6",)]


def test_a_piece_may_name_its_own_record(features):
    table = "     gene            join(chr:1..5,other.1:7..9,20..30)\n"
    assert features(genbank(table), "start_pos, end_pos") == [(1, 5), (20, 30)]


@pytest.mark.parametrize(
    ("ids", "parent", "gene"),
    [
        (["a%2Cb", "a"], "a%2Cb", "of a,b"),
        (["a%2Cb", "c"], "a%2cb,c", "of a,b"),
        (["a%2Cb", "a", "b"], "a,b", "of a"),
        (["a,b"], "a,b", "of a,b"),
        (["a%252Cb", "a%2Cb"], "a%252Cb", "of a%2Cb"),
        ([], "a%2Cb,c", "a,b"),
    ],
)
def test_commas_in_and_between_parents(features, ids, parent, gene):
    genes = [("gene", 1, 9, f"ID={one};Name=of {one}") for one in ids]
    content = gff(("exon", 1, 2, "Parent=t%2C1"), ("mRNA", 1, 9, f"ID=t%2C1;Parent={parent}"), *genes)
    assert features(content, "feature")[:2] == [(gene,), (gene,)]


@pytest.mark.parametrize(
    ("cell", "attributes"),
    [
        ("gene type=x y;Name=abc", {"gene type": "x y", "Name": "abc"}),
        ('gene type="x";Name=abc', {"gene type": '"x"', "Name": "abc"}),
        ("no value;Name=abc", {"Name": "abc"}),
        ("a%3Db=c%3Bd", {"a=b": "c;d"}),
        ('note "a=b"; level 2;', {"note": "a=b", "level": "2"}),
        ('note a=b; gene_id "g";', {"note": "a=b", "gene_id": "g"}),
        ("gene_id g; level 2", {"gene_id": "g", "level": "2"}),
        ('gene_id "#1"; # was; gene_name "old";', {"gene_id": "#1"}),
    ],
)
def test_the_attributes_of_gff3_and_gtf(features, cell, attributes):
    [(found,)] = features(gff(("gene", 1, 9, cell)), "attributes")
    assert json.loads(found) == attributes


def test_a_type_is_percent_decoded(features):
    assert features(gff(("5%27UTR", 1, 9, "ID=u")), "feature_type") == [("5'UTR",)]


def test_any_run_of_blanks_and_tabs_separates_the_fields_of_bed(features):
    lines = []
    for gaps in itertools.product([" ", "\t", "\t\t", " \t "], repeat=5):
        line = "chr{}10{}20{}abc{}0{}-\n".format(*gaps)
        cells = [cell.strip() for cell in line.split("\t")]
        has_name_with_blank = cells[:3] == ["chr", "10", "20"] and " " in cells[3]
        has_empty_strand = cells[:6] == ["chr", "10", "20", "abc", "0", ""]
        if not (has_name_with_blank or has_empty_strand):  # these two are sound as tab-separated lines
            lines.append(line)
    found = features("".join(lines))
    assert dict(zip(lines, found, strict=True)) == dict.fromkeys(lines, ("chr", 11, 20, "-", "abc", None))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("chr\t10\t20\tmy gene\t0\t+", ("chr", "+", "my gene")),
        ("chr\t10\t20\tsample 1 +", ("chr", None, "sample 1 +")),
        ("chr\t10\t20\t\t0\t+", ("chr", "+", None)),
        ("chr\t10\t20\tabc\t\t-", ("chr", "-", "abc")),
        ("chr\t10\t20\tabc\t\t\t0\t+", ("chr", None, "abc")),
        ("chr 1\t10\t20\tabc", ("chr 1", None, "abc")),
        ("chr\t10 20\t\tabc", ("chr", None, "abc")),
        ("chr 10 20\t5\t7", ("chr", None, "5")),
        ("\t1\t10\t20", ("1", None, None)),
        ("track\t10\t20", ("track", None, None)),
        ("browser\tx\tgene\t11\t20\t.\t+\t.\tID=g", ("browser", "+", "g")),
        ("chr\tmy tool\tgene\t11\t20\t.\t+\t.\tID=g", ("chr", "+", "g")),
        ("chr x gene 11 20 . + .\tID=g", ("chr", "+", "g")),
    ],
)
def test_blanks_and_empty_cells(features, line, expected):
    content = f"browser position chr 1 99\ntrack name=t\n{line}\n"
    assert features(content, "start_pos, end_pos, name, strand, feature") == [(11, 20, *expected)]
