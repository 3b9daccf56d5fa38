"""The quick way to tell prose from a sequence decides as the full one does."""

import re
from unittest import mock

from hypothesis import example, given
from hypothesis import strategies as st

from gapsql.documents.formats import sniffing

PIECES = st.sampled_from(["ACGTACGTAC" * 2, "a", "é", "12", " ", "\n", ";", "#", ",", ">", "\ufeff"])


@given(st.lists(PIECES, max_size=8).map("".join), st.booleans())
@example("12 ;a", True)
@example("ACGTACGTACACGTACGTAC 12\n;a", False)
def test_punctuation_changes_no_decision(head, promised):
    def decisions():
        lines = sniffing._content_lines(head)
        return lines, sniffing._is_bare_sequence(lines, promised)

    quick = decisions()
    with mock.patch.object(sniffing, "_PUNCTUATED", re.compile("(?!)")):
        assert quick == decisions()
