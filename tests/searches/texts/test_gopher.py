import re
from collections import Counter

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from gapsql.searches.texts import gopher


def by_definition(text):
    """For words that blanks keep apart, and so need no splitting."""
    for name, parts in (("para", re.split("\n{2,}", text.strip())), ("line", re.split("\n+", text))):
        later = [part for number, part in enumerate(parts) if part in parts[:number]]
        if len(later) / len(parts) > 0.3:
            return f"dup_{name}_frac"
        if len("".join(later)) / len(text) > 0.2:
            return f"dup_{name}_char_frac"
    words = text.split()
    for size, limit in gopher.MAX_TOP_GRAM.items():
        grams = Counter(tuple(words[i : i + size]) for i in range(len(words) - size + 1))
        if any(count * len(" ".join(gram)) / len(text) > limit for gram, count in grams.most_common(1)):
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
    assert gopher.failed_rules(pa.array(texts)) == list(map(by_definition, texts))


def test_marks_are_words_and_no_text_fails():
    others = " ".join(f"w{number}" for number in range(25))
    assert gopher.failed_rules(
        pa.array([f"{others} (so, so) " + "".join(f"no! {i} " for i in range(9)), "", None, others])
    ) == ["top_2_gram", "empty", "empty", None]
