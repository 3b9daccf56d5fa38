"""What dedup should leave, from the manual's rules, and the limits that make a run spill."""

import re
from contextlib import ExitStack, contextmanager
from itertools import combinations, groupby, pairwise
from typing import NamedTuple
from unittest import mock

import naive

from gapsql.deduplication import records, settings, stages
from gapsql.deduplication.deciding import passages, sentences, units
from gapsql.deduplication.matching import candidates, equal_digests, windows
from gapsql.deduplication.reading import shard_writer
from gapsql.engine.across import matching as engine
from gapsql.engine.across import minimizers

# Limits so small that a few short texts need several shards, parts, rounds and buckets.
SPILLING = {
    settings.RunSettings: {"part_bytes": lambda *_: 120, "bucket_bytes": 1500},
    shard_writer: {"RECORD_BYTES": 1},
    records: {"BATCH_BYTES": 500},
    candidates: {"BUCKET_BITS": 3},
    equal_digests: {"BUCKET_BITS": 3},
    passages: {"WORDS_CHUNK_BYTES": 20},
    units: {"USUAL_UNIT_BYTES": 1000},
    stages: {"MIN_ROUND_BYTES": 2000, "CHOOSING_TASKS": 3},
    windows: {"BATCH_EXCERPTS": 9, "MAX_GROWTH": 0.1, "FINER_GRAM_SHARES": (0.8, 1.0)},
}
TUNINGS = {
    "as shipped": {},
    "everything spills": SPILLING,
    "and all hashes collide": SPILLING | {minimizers: {"MULTIPLIER": 0}, engine: {"BASE": 0}},
}


@contextmanager
def tuned(name):
    with ExitStack() as stack:
        for owner, values in TUNINGS[name].items():
            stack.enter_context(mock.patch.multiple(owner, **values))
        yield


def split(text, alphabet):
    """Return each letter of a text, with its first and last character, from 1."""
    if alphabet == "words":
        return naive.words(text, unspaced="")
    return [(letter, i + 1, i + 1) for i, letter in enumerate(naive.letters(text, alphabet))]


def letters_of(text, alphabet):
    return tuple(letter for letter, *_ in split(text, alphabet))


def in_spans(texts, number, against, alphabet, min_length, keep):
    """Return the indices of the characters of `texts[number]` that lie in duplicate spans, by the naive search."""
    words = [list(letters_of(text, alphabet)) for text in texts]
    others = None if against is None else [list(letters_of(text, alphabet)) for text in against]
    places = split(texts[number], alphabet)
    spans = [
        (start, end)
        for doc, start, end, *_ in naive.duplicate_spans(words, min_length, keep, others)
        if doc == number + 1
    ]
    return {i for start, end in spans for i in range(places[start - 1][1] - 1, places[end - 1][2])}


def ends_in(text, words):
    return any(re.search(rf"(?<![a-zA-Z0-9]){re.escape(word)}\Z", text) for word in words)


def ends_in_abbreviation(text):
    return ends_in(text, sentences.ABBREVIATIONS) or bool(re.search(r"\.[a-zA-Z]\.\Z", text))


def is_wrapped(line, next_line):
    def width(text):
        return sum(2 if ord(character) >= sentences.FIRST_WIDE_CHARACTER else 1 for character in text)

    if not next_line.strip():
        return False
    if next_line.strip()[0].islower():
        return True
    is_full = line.strip() and 60 <= width(line) <= 120 and width(next_line) <= 120
    goes_on = ends_in(line.strip(), sentences.LINKING_WORDS) or ends_in_abbreviation(line.strip())
    is_before_sign = line.strip()[-1:].islower() and not next_line.strip()[0].isalnum()
    return is_full or goes_on or is_before_sign or line.strip().endswith(tuple(",;(\\，、；"))


def sentence_end(text, start):
    for i in range(start, len(text)):
        if text[i] == "\n" and not is_wrapped(text[:i].split("\n")[-1], text[i + 1 :].split("\n")[0]):
            return i
        if text[i] in ".!?…。！？।":
            end = i + re.match("[.!?…。！？।\"')\\]}’”»」』）]+", text[i:]).end()
            is_before_blank = text[end : end + 1].isspace()
            goes_on = text[end:].lstrip()[:1].islower() and not text[start:].lstrip()[:1].islower()
            goes_on = goes_on or ends_in_abbreviation(text[start : i + 1])
            if text[i] in "。！？।" or (is_before_blank and not goes_on):
                return end
    return len(text)


class Unit(NamedTuple):
    begin: int
    core_begin: int
    core_end: int
    end: int


def units_of(text, cut, alphabet):
    """Return the sentences, lines or paragraphs of a text that are not blank."""
    edges = [0]
    while edges[-1] < len(text):
        start = edges[-1]
        if cut == "lines":
            edges.append(start + re.match("[^\n]*\n?", text[start:]).end())
            continue
        if cut == "sentences":
            end = sentence_end(text, start)
        else:
            end = start + re.search(r"\n\s*\n|\n\s+\Z|\Z", text[start:]).start()
        edges.append(end + re.match(r"\s*\Z|\s*\n|\s*", text[end:]).end())
    counts = str.isalnum if alphabet == "words" else lambda character: not character.isspace()
    cores = [[i for i in range(begin, end) if counts(text[i])] for begin, end in pairwise(edges)]
    return [
        Unit(begin, core[0], core[-1] + 1, end)
        for (begin, end), core in zip(pairwise(edges), cores, strict=True)
        if core
    ]


def cores_of(text, cut, alphabet):
    return [letters_of(text[unit.core_begin : unit.core_end], alphabet) for unit in units_of(text, cut, alphabet)]


def repeated_units(texts, number, sources, rules):
    """Return the numbers of a text's units that lie in a passage which is also elsewhere, in one of the `sources`."""
    cores = [cores_of(text, rules["cut"], rules["alphabet"]) for text in texts]
    repeated = set()
    for first, stop in combinations(range(len(cores[number]) + 1), 2):
        passage = cores[number][first:stop]
        if sum(map(len, passage)) < rules["min_length"] or repeated.issuperset(range(first, stop)):
            continue
        places = {
            (other, start)
            for other in sources
            for start in range(len(cores[other]))
            if cores[other][start : start + len(passage)] == passage
        }
        if any(place < (number, first) or (place > (number, first) and rules["keep"] == "none") for place in places):
            repeated.update(range(first, stop))
    return repeated


def in_one_copy(text, against, rules):
    """Return the numbers of a text's units that lie in windows whose first copies in `against` follow each other."""
    length = rules["min_length"]
    first_places = {}
    for number, other in enumerate(letters_of(one, rules["alphabet"]) for one in against):
        for start in range(len(other) - length + 1):
            first_places.setdefault(other[start : start + length], (number, start))
    places = split(text, rules["alphabet"])
    letters = letters_of(text, rules["alphabet"])

    def diagonal(start):
        number, first = first_places.get(letters[start : start + length], (None, start))
        return number, first - start

    copies = [list(starts) for (number, _), starts in groupby(range(len(letters)), diagonal) if number is not None]
    ranges = [(places[starts[0]][1] - 1, places[starts[-1] + length - 1][2]) for starts in copies]
    found = enumerate(units_of(text, rules["cut"], rules["alphabet"]))
    return {i for i, unit in found if any(begin <= unit.core_begin and unit.core_end <= end for begin, end in ranges)}


def characters_of_units(text, chosen, rules):
    """Return the indices of the characters that go with some of a text's units."""
    found = units_of(text, rules["cut"], rules["alphabet"])
    cores = cores_of(text, rules["cut"], rules["alphabet"])
    gone = set()
    for goes, members in groupby(range(len(found)), chosen.__contains__):
        members = list(members)
        if goes and (rules["any_overlap"] or sum(len(cores[i]) for i in members) >= rules["min_length"]):
            begin, end = found[members[0]].begin, found[members[-1]].end
            own_line = text[:begin].split("\n")[-1]
            if own_line.strip() and "\n" in text[len(text[:end].rstrip()) : end]:
                begin, end = len(text[:begin].rstrip()), len(text[:end].rstrip())
            gone.update(range(begin, end))
    return gone


def by_definition(earlier, texts, is_against, rules, filtered=(), keys=None):
    """Yield what dedup should leave of each text. `filtered` and `keys` count through the earlier texts and these."""
    cut, alphabet, keep, drop_over = (rules[name] for name in ("cut", "alphabet", "keep", "drop_over"))
    search = alphabet, rules["min_length"], keep
    is_blank = (lambda letter: not letter.isalnum()) if alphabet == "words" else str.isspace
    every = earlier + texts
    own = [number for number in range(len(earlier), len(every)) if number not in filtered]

    def sources_of(number):
        others = [other for other in own if other <= number or keep == "none"]
        return [*range(len(earlier)), *([] if is_against else others)]

    identities = keys or [text.upper() if alphabet == "dna" else text for text in every]
    equal = {
        number
        for number in own
        if (keys or cut != "letters") and identities[number] is not None
        if any(other != number and identities[other] == identities[number] for other in sources_of(number))
    }
    left_out = {*filtered, *(equal if keys or keep == "first" else ())}
    searched = ["" if number in left_out else text for number, text in enumerate(every)]

    for number in (number for number in own if number not in equal):
        text = every[number]
        judged = covered = in_spans(searched, number, earlier if is_against else None, *search)
        in_order = drop_over is not None and keep == "first" and not is_against
        if in_order:  # only what the output has counts
            judged = in_spans([text], 0, searched[:number], *search)
        if judged and drop_over is not None and len(judged) / len(text) > drop_over:
            searched[number] = "" if in_order else text
            continue

        if cut == "letters":
            gone = covered if drop_over is None else set()
        elif cut == "records":
            is_covered = not keys and all(i in covered or is_blank(text[i]) for i in range(len(text)))
            gone = set(range(len(text))) if covered and (is_covered or rules["any_overlap"]) else set()
        elif rules["any_overlap"]:
            found = enumerate(units_of(text, cut, alphabet))
            touched = {i for i, unit in found if covered.intersection(range(unit.core_begin, unit.core_end))}
            gone = characters_of_units(text, touched, rules)
        else:
            chosen = repeated_units(searched, number, sources_of(number), rules)
            gone = characters_of_units(text, chosen | in_one_copy(text, earlier * is_against, rules), rules)
        left = "".join(character for i, character in enumerate(text) if i not in gone)
        is_empty = not left if (cut, alphabet) == ("letters", "text") else all(map(is_blank, left))
        if not (gone and is_empty):
            yield left
