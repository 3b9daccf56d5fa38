"""A corpus stores any search that says it is storable, whatever its columns are and are called."""

import pytest
from support import ask, tuples

import gapsql
from gapsql.core.columns import DOCUMENT, END_POS, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Search, TrackStyle, rows_of
from gapsql.searches.stored import KINDS


def whole_documents(job):
    """Yield one row for each document, from its second letter to its last."""
    for documents in job.documents:
        records = [
            {DOCUMENT: place, "start_pos": 2, "end_pos": int(length), "group": "g", "family_id": "f"}
            for place, length in enumerate(documents.lengths())
        ]
        yield rows_of(records, documents)


# It has no period, length or copy_length. Its name and a column's are keywords of SQL, and an id is no number.
ORDER = Search(
    name="order",
    summary="Each document but for its first letter.",
    details="",
    parameters=(),
    columns=(NAME, START_POS, END_POS, Column("group", VARCHAR, "A word."), Column("family_id", VARCHAR, "A word.")),
    run=whole_documents,
    function=Function.TEXT,
    track=TrackStyle("region", "'order'"),
    is_storable=True,
)


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    monkeypatch.setitem(KINDS, ORDER.name, ORDER)


def test_a_search_without_period_or_length(corpus, fasta):
    gapsql.load(corpus, fasta("a.fa", 2, 30), kinds="order,runs")
    assert ask(corpus, 'SELECT * EXCLUDE doc_id FROM "order"') == [(2, 30, "g", "f")] * 2
    stats = "SELECT repeats, longest, max_exponent FROM {} WHERE kind = 'order'"
    assert ask(corpus, stats.format("corpus_stats")) == [(2, 29, None)]
    assert ask(corpus, stats.format("document_stats")) == [(1, 29, None)] * 2
    assert ask(corpus, "FROM period_histogram WHERE kind = 'order'") == [("order", None, 2)]


def test_its_rows_are_replaced_recomputed_and_dropped(corpus, fasta):
    gapsql.load(corpus, [fasta("a.fa", 2, 30), fasta("b.fa", 1, 20)], kinds="order")
    gapsql.load(corpus, fasta("a.fa", 1, 40))
    gapsql.load(corpus, reindex=True)
    assert ask(corpus, 'SELECT end_pos FROM "order" ORDER BY 1') == [(20,), (40,)]
    gapsql.load(corpus, reindex=True, kinds="runs")
    assert ask(corpus, "FROM information_schema.tables WHERE table_name = 'order'") == []


@pytest.mark.parametrize("options", [{}, {"kinds": "order"}], ids=["stored", "searched anew"])
def test_its_overlaps_with_features_have_no_period(corpus, tmp_path, options):
    (tmp_path / "a.fa").write_text(">chr\nGATTACAGATTACA\n")
    (tmp_path / "a.bed").write_text("chr\t0\t5\tgene\n")
    gapsql.load(corpus, tmp_path / "a.fa", kinds="order")
    found = gapsql.find("bed_overlaps", corpus, bed=tmp_path / "a.bed", **options)
    assert tuples(found, "feature", "kind", "start_pos", "period", "overlap") == [("gene", "order", 2, None, 4)]
