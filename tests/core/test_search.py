"""A search's record: what it refuses, and that a small one works everywhere without further code."""

import re

import pyarrow as pa
import pytest
from support import ROOT, cli, python, tuples

from gapsql.core import encoding, running
from gapsql.core.columns import END_POS, INTEGER, NAME, START_POS, Column, schema_of
from gapsql.core.search import Function, Job, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents
from gapsql.parameters import Parameter, at_least, count


def whole_documents(job, letters):
    if len(letters):
        yield {"start_pos": 1, "end_pos": len(letters), "size": len(letters)}


SOUND = {
    "name": "whole_documents",
    "summary": "",
    "details": "",
    "parameters": (),
    "columns": (NAME, START_POS, END_POS, Column("size", INTEGER, "")),
    "run": encoding.each_document(whole_documents),
    "function": Function.TEXT,
    "track": TrackStyle("region", "size"),
}


@pytest.mark.parametrize(
    "change, fault",
    [
        ({"name": "Two words"}, "no name in lower case"),
        ({"parameters": (Parameter("format", count, 1, ""),)}, "cannot be named format"),
        ({"parameters": (Parameter("lambda", count, 1, ""),)}, "cannot be named lambda"),
        ({"parameters": (Parameter("n", count, 1, ""),) * 2}, "n is declared twice"),
        ({"parameters": (Parameter("n", count, 1, "", bounds=(at_least("m"),)),)}, "bounds m, which is no column"),
        ({"columns": (*SOUND["columns"], Column("day", pa.date32(), ""))}, "type that SQL does not get"),
        ({"ranking": ("-score",)}, "ranks by -score"),
        ({"track": None}, "needs a track"),
        ({"scope": Scope.COLLECTION}, "needs the scope DOCUMENT"),
        ({"is_storable": True, "function": None}, "a corpus stores only"),
    ],
)
def test_a_faulty_record_is_refused_where_it_is_declared(change, fault):
    with pytest.raises(TypeError, match=fault):
        Search(**SOUND | change)


@pytest.mark.parametrize(
    "alphabet, expected", [("text", [(1, 1, 9, 9), (3, 1, 3, 3)]), ("words", [(1, 2, 8, 2), (3, 1, 3, 1)])]
)
def test_a_search_of_one_document_at_a_time_counts_characters(alphabet, expected):
    search = Search(**SOUND)
    documents = Documents(pa.array([1, 2, 3]).to_numpy(), pa.array([" öne two.", "", "abc"]), alphabet)
    table = running.held(Job(search.query({}), [documents], 1), schema_of(search.find_columns))
    assert tuples(table, "doc_id", "start_pos", "end_pos", "size") == expected


def test_the_search_that_the_manual_adds_works_everywhere(tmp_path):
    """Also if its parameter is named as a keyword of SQL is."""
    (code,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL)
    code = code.replace('"width"', '"order"')
    (tmp_path / "g.fa").write_text(">g\nATATGGCCATATGCGC\n")
    setup = f"{code}\nfrom gapsql import searches\nsearches.ALL[SEARCH.name] = searches.PUBLIC[SEARCH.name] = SEARCH\n"
    track = cli("find", "gc_windows", "g.fa", "--order", 4, "--format", "bed", cwd=tmp_path, setup=setup).stdout
    assert track == "g\t4\t8\tgc_100\t0\t.\ng\t12\t16\tgc_100\t0\t.\n"
    script = f"""{setup}import gapsql
print(gapsql.gc_windows("ATGC", order=2)["start_pos"].to_pylist())
print(gapsql.connect().sql('''SELECT start_pos FROM gc_windows('ATGC', "order" := 2)''').fetchall())
print(gapsql.connect().sql('''SELECT count(*) FROM find('gc_windows', 'g.fa', "order" := 4)''').fetchall())"""
    assert python(script, cwd=tmp_path) == "[3]\n[(3,)]\n[(2,)]\n"
