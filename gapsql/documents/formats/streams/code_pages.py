"""Guess the legacy encoding of bytes that are not UTF-8.

charset-normalizer tells scripts apart well. On a few accents in Latin text its choice is close to
chance, so there the code page wins whose letters all belong to one language.
"""

import codecs
import re
from collections import Counter

# The letters beyond ASCII of each language, by code page. Of two that fit equally well, the first wins.
_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìíòóù", "åäöæøé", "áðéíóúýþæö")
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_LATIN = {
    "cp1252": (*_WESTERN, "".join(_WESTERN[:6])),  # lists of names mix them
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
_SIGNS = "’‘“”„«»–—…€£¥°§©®™·•×±µ¿¡½¼¾\xa0"
MARGIN = 0.1  # by which a rarer code page must fit better than cp1252
MIN_EVIDENCE = 4  # bytes beyond ASCII; fewer are stray, and say nothing of a language


def guess(data: bytes) -> str:
    lines = data[: data.rfind(b"\n") + 1 or None].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii()) or data
    high = bytes(byte for byte in sample if byte >= 128)
    # Other scripts come in whole words of such bytes.
    if 2 * sum(map(len, re.findall(rb"(?:[\x80-\xff][@-~]?[\x80-\xff]){2,}[\x80-\xff]?", sample))) > len(high):
        from charset_normalizer import from_bytes

        # Korean's bytes are also valid Chinese. But Korean has spaces between its words.
        spaced = re.search(rb"[\x80-\xff] [\x80-\xff]", sample)
        names = [name for name in _OTHER_SCRIPTS if spaced or name != "euc_kr"]
        if best := from_bytes(sample, cp_isolation=names, preemptive_behaviour=False).best():
            return codecs.lookup(best.encoding).name
    fits = {name: _fit(high, name) + MARGIN * (name == "cp1252") for name in _LATIN}
    name = max(fits, key=fits.__getitem__) if len(high) >= MIN_EVIDENCE else "cp1252"
    return "iso8859-1" if "\ufffd" in data.decode(name, "replace") else name  # which takes any byte


def _fit(high: bytes, name: str) -> float:
    """The share of the characters that the best-fitting language uses."""
    counts = Counter(high.decode(name, "replace"))
    if "\ufffd" in counts:
        return -1
    alphabets = (letters + letters.upper() + _SIGNS for letters in _LATIN[name])
    return max(sum(count for c, count in counts.items() if c in alphabet) for alphabet in alphabets) / len(high)
