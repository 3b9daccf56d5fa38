"""The digests of longer grams, against the grams themselves."""

import pytest
from support import built_word, fibonacci

from gapsql.documents.letters.alphabets import encode
from gapsql.documents.letters.buffers import one_text
from gapsql.engine.base.vectors import PADDING
from gapsql.engine.exact.grams import MAX_GRAM, longer_grams

WORDS = {
    "fibonacci": fibonacci(6000),
    "thue-morse": "".join("AT"[i.bit_count() & 1] for i in range(6000)),
    "with wildcards": built_word(2, 1000, "ACGT") + "N" + fibonacci(2000) + "NN" + built_word(2, 3000, "ACGT"),
}


def named(text, start, stop, size):
    word = encode(one_text(text), "dna").word()
    grams = longer_grams(word.digests, start, stop, size)
    return {(text[i : i + size], int(grams.digests[PADDING + i - grams.origin])) for i in range(start, stop - size + 1)}


@pytest.mark.parametrize("size", [7, 8, 23, 24, 25, 100, MAX_GRAM])
@pytest.mark.parametrize("name", WORDS)
def test_a_digest_follows_from_its_gram_alone(name, size):
    text = WORDS[name]
    pairs = named(text, 0, 3000, size) | named(text, 777, len(text), size)
    assert len(pairs) == len(dict(pairs))
    assert all((digest == 0) == ("N" in gram) for gram, digest in pairs)


@pytest.mark.parametrize("name", ["fibonacci", "thue-morse"])
def test_long_grams_of_a_word_with_few_short_ones_take_most_values(name):
    assert len({digest for _, digest in named(WORDS[name], 0, 6000, MAX_GRAM)}) > 160
