"""The Gopher filter's kernels, against regular expressions and Python's own sets."""

import re
import sys
from collections import Counter
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc
from hypothesis import given
from hypothesis import strategies as st

from gapsql.searches.texts import gopher, gopher_grams, gopher_pieces
from gapsql.searches.texts.characters import characters_of

OPENING_MARK = r"""([(\[{<"'“‘«*_#$=,:;!?`]?)"""
CLOSING_MARK = r"""(\.\.+|[.,:;!?)\]}>"'”’»*_%…`。，！？]?)"""
ENGLISH_ENDING = r"(n['’]t|['’](?:s|m|d|re|ve|ll))?"
# Patterns and their replacements, which put blanks around all that counts as a word of its own.
SPLITS = {
    rf"{ENGLISH_ENDING}{CLOSING_MARK * 4}(?:\s|$)": r" \1 \2 \3 \4 \5 ",
    rf"(?:^|\s){OPENING_MARK * 3}": r" \1 \2 \3 ",
    r"([\pL\d])(--?|[—–/=:<>])(\pL)": r"\1 \2 \3",
}


def words_by_patterns(texts):
    for pattern, replacement in SPLITS.items():
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return [text.split() for text in texts.to_pylist()]


def split(splitter, texts):
    """Return the pieces of each text, as strings."""
    characters = characters_of(pa.array(texts))
    codes, offsets, firsts = splitter(characters, gopher_pieces.roles_of(characters))
    offsets = offsets[: firsts[-1] + 1].tolist()
    joined = "".join(map(chr, characters.code_points[codes[: offsets[-1]]]))
    pieces = [joined[start:stop] for start, stop in pairwise(offsets)]
    return [pieces[first:stop] for first, stop in pairwise(firsts)]


def failed_rules(texts):
    return gopher.failed_rules(characters_of(pa.array(texts))).to_pylist()


def by_definition(text):
    for name, parts in (("para", re.split("\n{2,}", text.strip())), ("line", re.split("\n+", text))):
        later = [part for number, part in enumerate(parts) if part in parts[:number]]
        if len(later) / len(parts) > 0.3:
            return f"dup_{name}_frac"
        if len("".join(later)) / len(text) > 0.2:
            return f"dup_{name}_char_frac"
    (words,) = words_by_patterns(pa.array([text]))
    for size, limit in gopher.MAX_TOP_GRAM.items():
        grams = Counter("".join(words[i : i + size]) for i in range(len(words) - size + 1))
        if any(count * (len(gram) + size - 1) / len(text) > limit for gram, count in grams.most_common(1)):
            return f"top_{size}_gram"
    for size, limit in gopher.MAX_REPEATED_GRAMS.items():
        seen, repeated, i = set(), 0, 0
        while i + size <= len(words):
            is_again = (gram := "".join(words[i : i + size])) in seen
            repeated, i = repeated + is_again * len(gram), i + (size if is_again else 1)
            seen.add(gram)
        if repeated / len(text) > limit:
            return f"duplicated_{size}_n_grams"
    return None


PHRASES = st.lists(st.integers(0, 60).map("é{}".format), min_size=1, max_size=25).map(" ".join)


@given(
    st.lists(
        st.tuples(
            st.lists(PHRASES, min_size=9, max_size=9),
            st.lists(st.tuples(st.integers(0, 8), st.sampled_from([" ", " ", "\n", "\n\n"])), min_size=1, max_size=9),
        ),
        min_size=5,
        max_size=5,
    )
)
def test_twin(drawn):
    texts = ["".join(phrases[number] + gap for number, gap in order) for phrases, order in drawn]
    assert failed_rules(texts) == list(map(by_definition, texts))


def test_marks_are_words_and_no_text_fails():
    others = " ".join(f"w{number}" for number in range(25))
    marked = f"{others} (so, so) " + "".join(f"no! {i} " for i in range(9))
    assert failed_rules([marked, "", None, others]) == ["top_2_gram", "empty", "empty", None]


BITS = [*"abnté中1 .-'’(\")!,/:—–<>_`…。\n\t\v\xa0", "n't", "'s", "’m", "'d", "'re", "’ve", "'ll", "--", "...", "\n\n"]


@given(st.randoms(use_true_random=True))
def test_pieces_are_those_of_the_patterns(random):
    texts = ["".join(random.choices(BITS, k=random.randrange(20))) for _ in range(300)]
    assert split(gopher_pieces.words, texts) == words_by_patterns(pa.array(texts))
    assert split(gopher_pieces.lines, texts) == [re.split("\n+", text) for text in texts]
    assert split(gopher_pieces.paragraphs, texts) == [re.split("\n\n+", text.strip()) for text in texts]


def test_every_character_has_the_roles_that_the_patterns_give_it():
    characters = [chr(code) for code in range(sys.maxunicode + 1) if not 0xD800 <= code < 0xE000]
    some = [one for one in characters if one < "\u3100" or "\ufe00" < one < "\U00010000" or one.isspace()]
    texts = [f"{one}a{one}b-{one} {one}-c{one}" for one in some + characters[::101]]
    assert split(gopher_pieces.words, texts) == words_by_patterns(pa.array(texts))


def test_equal_fingerprints_do_not_make_equal_grams():
    characters = characters_of(pa.array(["ab cd ab e abc ab"]))
    words = gopher_pieces.words(characters, gopher_pieces.roles_of(characters))
    (grams,) = gopher_grams.of_each_size(words)
    grams.prints[:] = 7
    assert [counts.tolist() for counts in gopher_grams.repeated(grams)] == [[2], [4]]
