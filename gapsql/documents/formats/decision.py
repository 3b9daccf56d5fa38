"""Look at the beginning of a file, and decide how to read it. Nothing here keeps state or reads a whole large file.

The user's options come first, then the precedent of the corpus's earlier files, and only then what the file looks
like. The head of a file is its first chunk, unpacked.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple

import pyarrow as pa

from gapsql.documents.reading import (
    BINARY_FORMATS,
    NO_PRECEDENT,
    SEQUENCE_FORMATS,
    TABLE_FORMATS,
    File,
    Item,
    NotDocuments,
    Place,
    Precedent,
    ReadOptions,
    Record,
    Truncated,
    Unreadable,
    check_size,
    utf8_size,
)
from gapsql.errors import Message, Text

from . import sniffing, structures, web_archives
from .sequences import flat_files, parsers, residues
from .streams import compression, decoding
from .streams.decoding import Decoder, Encoding, Mark
from .streams.open_file import OpenFile
from .tables import arrow_records, column_choice, delimited, dialects, json_layouts, json_records, text_column
from .tables.delimited import Dialect
from .tables.fields import Cells, Fields
from .tables.json_layouts import JsonShape, Layout

# The most that is looked at to choose a table's columns, or the alphabet of sequences.
SAMPLE_ROWS = 200
SAMPLE_CHARACTERS = 1 << 22

Parser = Callable[[Iterable[str], Place], Iterator[Item]]  # takes pieces of text, and the place where they begin


@dataclass(frozen=True)
class Decision:
    """How to read one file."""

    format: str
    encoding: Encoding = Encoding()
    start: Place = Place()  # of the first record
    alphabet: str = "text"
    alphabet_is_guessed: bool = False
    wrapped: bool = False  # whether a sequence without a header goes on from line to line
    dialect: Dialect | None = None  # for CSV and TSV
    layout: Layout | None = None  # for JSON
    columns: column_choice.Choice | None = None  # None if the file is no table, or a table without records
    column_names: tuple[str, ...] = ()  # of a table: those that its header or its first records have
    structure: Text | None = None  # such as "XML or HTML", for a file that is read as one text but is no prose
    reasons: tuple[Text, ...] = ()  # notes on the choices that the user may want to override

    @property
    def fields(self) -> Fields | None:
        return self.columns.fields if self.columns else None

    @property
    def is_one_document(self) -> bool:
        return self.format == "text" or self.wrapped

    def because(self, *reasons: Text) -> "Decision":
        """Return the same decision with more reasons."""
        return replace(self, reasons=(*self.reasons, *reasons))

    def parser(self) -> Parser:
        """Return the parser for the file's decoded text. Parquet, Arrow and WET are read as bytes, and have none."""
        if self.dialect:
            return partial(delimited.read, self.dialect)
        if self.layout and self.layout.shape in json_layouts.READ_WHOLE:
            return partial(json_layouts.read_whole, self.layout.shape)
        if self.layout and self.layout.shape in (JsonShape.ARRAY, JsonShape.WRAPPED):
            return partial(json_records.read_array, self.layout.shape is JsonShape.WRAPPED)
        return parsers.read_wrapped_sequence if self.wrapped else _PARSERS[self.format]

    def items(self, source: OpenFile, decoder: Decoder, start: Place) -> Iterator[Item]:
        """Parse a file from `start` on. The decoder's first mark must lie at or before that place."""
        if self.format in BINARY_FORMATS:
            return arrow_records.read(self.format, source.raw, start)
        if self.format == "wet":
            return web_archives.read(source.chunks())
        mark = decoder.marks[0]
        pieces = decoder.decode(source.chunks(mark.byte))
        return self.parser()(decoding.after(pieces, start.offset - mark.offset), start)


def _read_text(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    """Yield all of a file's text as one record."""
    parts = []
    size = 0
    for piece in pieces:
        parts.append(piece)
        size += utf8_size(piece)
        check_size(size, "its text")
    text = "".join(parts)
    parts.clear()  # or the text would be in memory twice while it is searched
    yield Record((None, text, None), 0, len(text), 1)


_PARSERS: dict[str, Parser] = {
    "text": _read_text,
    "fasta": parsers.read_fasta,
    "fastq": parsers.read_fastq,
    "gff3": parsers.read_gff3,
    "sequence": parsers.read_sequence_lines,
    "genbank": partial(flat_files.read, flat_files.GENBANK),
    "embl": partial(flat_files.read, flat_files.EMBL),
    "json": json_records.read_values,
}


class _Evidence(NamedTuple):
    """All that a decision is made from."""

    file: File
    source: OpenFile
    options: ReadOptions
    precedent: Precedent
    head: str = ""  # decoded; empty for a binary format


def decide(file: File, source: OpenFile, options: ReadOptions, precedent: Precedent) -> Decision:
    """Decide how to read a file, or raise `Unreadable`."""
    reasons = _check_that_it_is_complete(file, source, options)
    alphabet = options.alphabet or precedent.prose_alphabet
    if binary_format := compression.binary_format_of(source.magic):
        decision = Decision(binary_format, alphabet=alphabet, reasons=reasons)
        return _decide_table(decision, _Evidence(file, source, options, precedent))
    if options.format in (None, "wet"):
        web_archives.refuse_arc(source.head())
    if options.format == "wet" or (not options.format and web_archives.SIGNATURE.match(source.head())):
        return _without_columns(Decision("wet", alphabet=alphabet, reasons=reasons), options)

    encoding, head = _decode_head(file, source, options)
    evidence = _Evidence(file, source, options, precedent, head)
    format = options.format or sniffing.format_of(file, head, options)
    decision = Decision(format, encoding, alphabet=alphabet, reasons=reasons)
    if format in SEQUENCE_FORMATS:
        return _without_columns(_decide_sequences(decision, evidence), options)
    if format in TABLE_FORMATS:
        return _decide_table(decision, evidence)
    if options.format:
        return _without_columns(decision, options)
    return _decide_text_or_table(decision, evidence)


def _without_columns(decision: Decision, options: ReadOptions) -> Decision:
    """Return the decision for a file that is no table, with a note if the user has named a text column."""
    if options.text_column:
        return decision.because(Message("is no table, so $text_column does not apply to it."))
    return decision


def _check_that_it_is_complete(file: File, source: OpenFile, options: ReadOptions) -> tuple[Text, ...]:
    """Refuse a file that visibly lacks its end. If the options allow that, return a note instead."""
    if not source.magic and PurePath(file.name.lower()).suffix in sniffing.PACKED_ENDINGS:
        raise Truncated("is empty, which no compressed file is, so it is truncated. Fetch it again.")
    marker = compression.missing_end_marker(source.raw, source.magic)
    if not marker:
        return ()
    if options.allow_truncated:
        return (f"lacks {marker}, so records may be missing, and the last one cut short.",)
    if source.compression:
        for _ in source.chunks():  # a cut inside a block raises its own error here, since no option helps with it
            pass
    advice = Message("Fetch it again, or pass $allow_truncated=true to load what is there.")
    raise Truncated(f"is truncated: it lacks {marker}. " + advice)


def _decode_head(file: File, source: OpenFile, options: ReadOptions) -> tuple[Encoding, str]:
    """Return a file's encoding and its decoded head. Refuse a file that is not text."""
    head = source.head()
    compression.refuse_foreign(head)
    encoding = decoding.encoding_of(head, options.encoding)
    promised = sniffing.promised_format(file)
    vouched_for = options.format and (file.named or promised)  # a folder of text still has its images
    stray_nuls_allowed = bool(promised in TABLE_FORMATS or options.text_column or options.format)
    if not vouched_for and not encoding.is_wide and decoding.is_binary(head, stray_nuls_allowed):
        raise NotDocuments(Message("is a binary file: it has NUL or control bytes. If it is text, pass $format=text."))
    if not encoding.name and head.isascii() and b"\r" not in head:  # quicker than a decoder, which counts lines too
        return encoding, head.decode()
    text, unfinished_end = Decoder(encoding, lenient=True, start=Mark()).decode([head])
    is_whole_file = len(head) < compression.CHUNK  # or the next chunk finishes the last character
    return encoding, text + unfinished_end if is_whole_file else text


def _decide_text_or_table(as_text: Decision, evidence: _Evidence) -> Decision:
    """Decide on a file whose name promises nothing. It is a table if it looks like one and has a column of text."""
    sniffed = evidence.head[: sniffing.SNIFFED]
    structure = structures.structure_of(sniffed, sniffing.ending_of(evidence.file))
    if format := sniffing.table_format_of(evidence.head, evidence.options):
        try:
            table = _decide_table(replace(as_text, format=format), evidence)
        except Unreadable:
            structure = Message("{} without a clear column of text ($text_column names one)", format.upper())
        else:
            if table.columns and table.format == format:
                return table.because(Message("is read as {}; $format=text reads it as one document.", format.upper()))
    return _without_columns(replace(as_text, structure=structure), evidence.options)


def _decide_sequences(decision: Decision, evidence: _Evidence) -> Decision:
    """Complete the decision for a file of sequences: settle the alphabet, and whether bare lines are one sequence."""
    if decision.format == "sequence":
        decision = replace(decision, wrapped=sniffing.is_wrapped(evidence.head))
        how = "one sequence" if decision.wrapped else "a sequence on each line"
        decision = decision.because(Message("has no header, and is read as {}; $format=text reads it as it is.", how))
    if alphabet := evidence.options.alphabet or evidence.precedent.sequence_alphabet:
        return replace(decision, alphabet=alphabet)
    if sniffing.ending_of(evidence.file) in sniffing.PROTEIN_ENDINGS:
        return replace(decision, alphabet="protein")
    return replace(decision, alphabet=_guess_alphabet(decision, evidence.head), alphabet_is_guessed=True)


def _guess_alphabet(decision: Decision, head: str) -> str:
    """Return "dna" or "protein", from the first records of a file of sequences."""
    if decision.format in ("genbank", "embl"):
        length = flat_files.LENGTH.search(head)
        return "protein" if length and length["unit"].lower() == "aa" else "dna"
    sniffed = head[: sniffing.SNIFFED]
    if decision.format == "gff3" or (decision.format == "fasta" and residues.is_one_plain_record(sniffed)):
        return "dna"
    excerpts = []
    for item in islice(decision.parser()([sniffed], Place()), SAMPLE_ROWS):
        if isinstance(item, Record):
            _, sequence, _ = item.content
            excerpts.append(residues.excerpt(sequence))
    return residues.alphabet_of("".join(excerpts))


def _decide_table(decision: Decision, evidence: _Evidence) -> Decision:
    """Complete the decision for a table: find its records, and choose the columns of their texts and names."""
    file, source, options, precedent, _ = evidence
    header: tuple[str, ...] = ()  # JSON has none
    has_header = True
    if decision.format == "json":
        decision = _with_json_layout(decision, evidence)
    elif decision.format in BINARY_FORMATS:
        empty_batch = next(arrow_records.batches(decision.format, source.raw))
        header = tuple(empty_batch.schema.names)
    else:
        earlier_columns = [table.text_column or "" for table in precedent.tables]
        tabs_expected = sniffing.ending_of(file) in (".tsv", ".tab")
        table = dialects.table_of(evidence.head, options, tabs_expected, earlier_columns)
        decision = replace(decision, dialect=table.dialect, start=table.start).because(*table.notes)
        header = table.dialect.columns
        has_header = table.has_header

    columns = text_column.columns_of(_sample_records(decision, source), header)
    if not columns:
        return decision
    wrapper = ".".join(decision.layout.path) if decision.layout else ""
    sample = column_choice.Sample(decision.format, columns, bool(header), has_header, wrapper)
    try:
        choice = column_choice.choose(sample, file, options, precedent)
    except text_column.NoTextColumn:
        if file.named or options.format or decision.layout != Layout(JsonShape.LONE_OBJECT):
            raise
        # One JSON object that was only found in a folder, such as a file of settings.
        as_text = replace(decision, format="text", layout=None, structure=structures.JSON_WITHOUT_RECORDS)
        return as_text.because("has no field that is a text, and is read as one document.")
    return _with_columns(decision, sample, choice)


def decide_on_frame(file: File, first_rows: pa.RecordBatch, options: ReadOptions) -> Decision:
    """Decide how to read a data frame, from its first rows. That goes as for an Arrow file."""
    decision = Decision("arrow", alphabet=options.alphabet or NO_PRECEDENT.prose_alphabet)
    header = tuple(first_rows.schema.names)
    columns = text_column.columns_of(_sample(arrow_records.records([first_rows[:SAMPLE_ROWS]], 0)), header)
    if not columns:
        return decision
    sample = column_choice.Sample(decision.format, columns, lists_every_column=True, has_header=True, wrapper="")
    return _with_columns(decision, sample, column_choice.choose(sample, file, options, NO_PRECEDENT))


def _with_columns(decision: Decision, sample: column_choice.Sample, choice: column_choice.Choice) -> Decision:
    """Return the decision for a table with the columns that were chosen, and the alphabet that follows from them."""
    names = tuple(column.name for column in sample.columns)
    decision = replace(decision, columns=choice, column_names=names).because(*choice.reasons)
    if choice.alphabet:
        return replace(decision, alphabet=choice.alphabet)
    if choice.looks_like_dna:
        return replace(decision, alphabet="dna", alphabet_is_guessed=True)
    return decision


def _with_json_layout(decision: Decision, evidence: _Evidence) -> Decision:
    """Return the decision for a JSON file, with where its records are."""

    def read_from_start() -> Iterator[str]:
        return Decoder(decision.encoding, lenient=True, start=Mark()).decode(evidence.source.chunks())

    by_lines = sniffing.ending_of(evidence.file) in (".jsonl", ".ndjson")
    layout = json_layouts.layout_of(read_from_start, evidence.options.text_column, by_lines)
    return replace(decision, layout=layout, start=layout.start)


def _sample_records(decision: Decision, source: OpenFile) -> list[Cells]:
    """Return the cells of a table's first sound records."""
    decoder = Decoder(decision.encoding, lenient=True, start=Mark())
    return _sample(decision.items(source, decoder, decision.start))


def _sample(items: Iterable[Item]) -> list[Cells]:
    """Return the cells of the first sound records among a parser's items."""
    sample = []
    characters = 0
    for item in items:
        if isinstance(item, Record):
            sample.append(item.content)
            characters += sum(len(cell) for cell in item.content.values() if isinstance(cell, str))
            if len(sample) == SAMPLE_ROWS or characters > SAMPLE_CHARACTERS:
                break
    return sample
