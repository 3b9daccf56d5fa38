"""Guess the GFF3 type and the label for the rows of a user's own query, from the names of their columns.

The rows of a search need no guess, since the search's record has their style.
"""

from collections.abc import Set

from gapsql.core.search import TrackStyle

# Two copies and a gap, but no column says whether the copies are direct, inverted or mirrored.
_ANY_TWO_COPIES = TrackStyle("repeat_region", "concat('copies_', copy_length, '_gap_', gap_length)")
_ANY_REGION = TrackStyle("region", "concat('length_', end_pos - start_pos + 1)")

# Rows with these columns get the style of the search with this name, or this style. The first that fits counts.
_GUESSES: tuple[tuple[set[str], str | TrackStyle], ...] = (
    ({"spacers", "copies"}, "crispr_arrays"),
    ({"array_number", "spacer_number"}, "crispr_spacers"),
    ({"unit", "copies", "period"}, "tandem_repeats"),
    ({"unit", "exponent", "period"}, "runs"),
    ({"other_name", "other_start_pos", "cigar"}, "aligned_repeats"),
    ({"unit"}, "microsatellite_loci"),
    ({"copy_length", "gap_length", "exponent"}, "gapped_repeats"),
    ({"copy_length", "gap_length"}, _ANY_TWO_COPIES),
    ({"stem", "loop"}, "hairpins"),
    ({"family"}, "dispersed_repeats"),
    ({"other_name", "other_start_pos"}, "shared_repeats"),
    ({"first_name", "first_start_pos"}, "duplicate_spans"),
    ({"kind", "feature", "overlap"}, "bed_overlaps"),
)


def guessed_style(columns: Set[str]) -> TrackStyle:
    """Return the style of the search that rows with these columns seem to come from, or that of a plain region."""
    for needed_columns, guess in _GUESSES:
        if needed_columns <= columns:
            return _style_of_search(guess) if isinstance(guess, str) else guess
    return _ANY_REGION


def _style_of_search(name: str) -> TrackStyle:
    from gapsql.searches import ALL  # it imports every search, which most output does not need

    style = ALL[name].track
    assert style is not None
    return style
