"""Guess the legacy encoding of bytes that are not UTF-8. A high byte is one beyond ASCII.

charset-normalizer tells scripts apart well. On a few accents in Latin text its choice is close to
chance, so there the code page wins whose letters all belong to one language.
"""

import codecs
import re
from collections import Counter

# Each string has one language's letters beyond ASCII: French, German, Spanish, Portuguese, Italian, Nordic.
_WESTERN_MAINLAND = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìíòóù", "åäöæøé")
_WESTERN = (*_WESTERN_MAINLAND, "áðéíóúýþæö")  # and Icelandic
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")

# The languages of each Latin code page. Of two code pages that fit equally well, the first wins.
_LATIN_CODE_PAGES = {
    "cp1252": (*_WESTERN, "".join(_WESTERN_MAINLAND)),  # lists of names mix the languages
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp1254": ("çğıöşüİâî",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
}
_OTHER_SCRIPTS = [
    "cp1251",
    "koi8_r",
    "cp866",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "euc_jp",
    "gb18030",
    "big5",
    "euc_kr",
]
_SIGNS = "’‘“”„«»–—…€£¥°§©®™·•×±µ¿¡½¼¾\xa0"  # which any language may use
_WORD_OF_HIGH_BYTES = rb"(?:[\x80-\xff][@-~]?[\x80-\xff]){2,}[\x80-\xff]?"
MARGIN = 0.1  # by which a rarer code page must fit better than cp1252
MIN_EVIDENCE = 4  # high bytes; fewer are stray, and say nothing of a language


def guess(data: bytes) -> str:
    """Return the name of the encoding that bytes most likely have, given that it is not UTF-8."""
    sample = _lines_with_high_bytes(data) or data
    high_bytes = bytes(byte for byte in sample if byte >= 0x80)
    # Latin text has an accent here and there. Other scripts come in whole words of high bytes.
    bytes_in_words = sum(map(len, re.findall(_WORD_OF_HIGH_BYTES, sample)))
    if bytes_in_words > len(high_bytes) / 2 and (name := _guess_other_script(sample)):
        return name
    name = _guess_latin(high_bytes)
    if "\ufffd" in data.decode(name, "replace"):
        return "iso8859-1"  # which takes any byte
    return name


def _lines_with_high_bytes(data: bytes) -> bytes:
    """Return the lines that are not ASCII. An unfinished last line, which may end inside a character, is left out."""
    if b"\n" in data:
        data = data[: data.rfind(b"\n") + 1]
    return b"\n".join(line for line in data.splitlines() if not line.isascii())


def _guess_other_script(sample: bytes) -> str | None:
    """Return the encoding of text in a script such as Cyrillic or Chinese, or None if none fits."""
    from charset_normalizer import from_bytes

    # Korean's bytes are also valid Chinese. But Korean has spaces between its words.
    has_spaces = re.search(rb"[\x80-\xff] [\x80-\xff]", sample)
    names = [name for name in _OTHER_SCRIPTS if has_spaces or name != "euc_kr"]
    best = from_bytes(sample, cp_isolation=names, preemptive_behaviour=False).best()
    return codecs.lookup(best.encoding).name if best else None


def _guess_latin(high_bytes: bytes) -> str:
    """Return the Latin code page in which a text's high bytes come closest to the letters of one language."""
    if len(high_bytes) < MIN_EVIDENCE:
        return "cp1252"
    fits = {name: _fit(high_bytes, name) for name in _LATIN_CODE_PAGES}
    fits["cp1252"] += MARGIN
    return max(fits, key=lambda name: fits[name])


def _fit(high_bytes: bytes, code_page: str) -> float:
    """Return the share of the bytes that the code page's best-fitting language uses, or -1 if one is undefined."""
    counts = Counter(high_bytes.decode(code_page, "replace"))
    if "\ufffd" in counts:
        return -1
    most_used = 0
    for letters in _LATIN_CODE_PAGES[code_page]:
        alphabet = letters + letters.upper() + _SIGNS
        used = sum(count for character, count in counts.items() if character in alphabet)
        most_used = max(most_used, used)
    return most_used / len(high_bytes)
