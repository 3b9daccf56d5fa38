"""What a reader does to a record after parsing it: check its Unicode, and compare it with the file's alphabet."""

from gapsql.errors import Message

from .formats.sequences import residues
from .formats.streams.decoding import UNDECODABLE
from .formats.tables.fields import BadCell
from .reading import Note, Unreadable, check_size

TELLING_LENGTH = 50  # a shorter record can look like the other alphabet by chance, and is only pointed out


def with_line_feeds(text: str) -> str:
    """Return a text in which each CRLF and each lone CR has become LF."""
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def well_formed(
    name: str, text: str, meta: str | None, line: int, skip_bad_records: bool
) -> tuple[str, str, str | None, bool]:
    """Return a record's name, text and meta, and whether half of a surrogate pair had to become U+FFFD.

    Raise `BadCell` if the decoder has marked bytes of the record as undecodable, and `Unreadable` if it is too long.
    """
    values = [name, text, meta or ""]
    had_surrogate = False
    try:
        size = sum(len(value.encode()) for value in values)
    except UnicodeEncodeError:
        if skip_bad_records and any(UNDECODABLE in value for value in values):
            raise BadCell("has bytes that are no text.") from None
        # The way through UTF-16 joins the halves that make a pair, and replaces the others.
        values = [value.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for value in values]
        size = sum(len(value.encode()) for value in values)
        had_surrogate = True
    check_size(size, "the record", line)
    name, text, meta = values
    return name, text, meta or None, had_surrogate


def note_on_other_alphabet(alphabet: str, name: str, excerpt: str, length: int) -> Note | None:
    """Return a note if a record does not look like the alphabet that was guessed from its file's first records.

    `excerpt` holds some of the record's `length` letters. A long record that is no DNA, in a file of DNA, is refused:
    read as DNA, nearly all of a protein would match nothing, and its repeats would be lost.
    """
    if alphabet == "dna":
        if residues.alphabet_of(excerpt) == "dna":
            return None
        other_alphabet = "protein" if residues.is_sequence(excerpt) else "text"
    elif residues.has_only_bases(excerpt) and residues.alphabet_of(excerpt) == "dna":
        other_alphabet = "DNA"
    else:
        return None
    doubt = Message("record {!r} looks like {}. Choose with $alphabet, or split the file.", name, other_alphabet)
    if alphabet == "dna" and length >= TELLING_LENGTH:
        raise Unreadable("holds DNA, but " + doubt)
    return Note("alphabet", f"is read as {alphabet}, but " + doubt)
