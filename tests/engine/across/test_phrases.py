import naive
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st
from support import built_collections

from gapsql.documents.letters.alphabets import encode
from gapsql.engine.across import phrases


@given(built_collections(sizes=(5, 40, 90)), st.sampled_from([1, 3, 8]), st.booleans())
def test_against_the_definition(texts, min_length, within_documents):
    letters, words = encode(pa.array(texts), "dna"), [naive.letters(text, "dna") for text in texts]
    expected = []
    for group in [[d] for d in range(len(texts))] if within_documents else [range(len(texts))]:
        for phrase, places in naive.phrases([words[d] for d in group], min_length).items():
            starts = [letters.starts[group[d - 1]] + pos - 1 for d, pos in places]
            expected.append((len(phrase), len(places), len({d for d, _ in places}), min(starts), max(starts)))
    found = phrases.search(letters.flat(), letters.starts, min_length, within_documents, 1)
    assert sorted(found[["length", "places", "documents", "first", "last"]].tolist()) == sorted(expected)
