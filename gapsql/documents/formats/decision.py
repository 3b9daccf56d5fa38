"""Look at the beginning of a file, and decide how to read it. Nothing here keeps state or reads a whole large file.

Options come first, then the corpus's precedent, and only then what the sample looks like.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import PurePath

from gapsql.documents.formats.streams.decoding import Decoder, Encoding, Mark
from gapsql.documents.formats.streams.open_file import OpenFile
from gapsql.documents.formats.tables.delimited import Dialect
from gapsql.documents.formats.tables.fields import Cells, Fields
from gapsql.documents.formats.tables.json_layouts import JsonShape, Layout
from gapsql.documents.reading import (
    BINARY_FORMATS,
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
from .tables import arrow_records, column_choice, delimited, dialects, json_layouts, json_records, text_column

SAMPLE_ROWS, SAMPLE_CHARACTERS = 200, 1 << 22

Parser = Callable[[Iterable[str], Place], Iterator[Item]]


@dataclass(frozen=True)
class Decision:
    format: str
    encoding: Encoding = Encoding()
    start: Place = Place()  # of the first record
    alphabet: str = "text"
    alphabet_is_guessed: bool = False
    wrapped: bool = False  # a bare sequence goes on from line to line
    dialect: Dialect | None = None
    layout: Layout | None = None
    columns: column_choice.Choice | None = None  # None if this is no table, or one without records
    structure: Text | None = None  # what a file is that is read as one text, but is no prose
    reasons: tuple[Text, ...] = ()  # for the choices that the user may want to override

    @property
    def fields(self) -> Fields | None:
        return self.columns.fields if self.columns else None

    def because(self, *reasons: Text) -> "Decision":
        return replace(self, reasons=(*self.reasons, *reasons))

    def parser(self) -> Parser:
        if self.dialect:
            return partial(delimited.read, self.dialect)
        if self.layout and self.layout.shape in json_layouts.READ_WHOLE:
            return partial(json_layouts.read_whole, self.layout.shape)
        if self.layout and self.layout.shape in (JsonShape.ARRAY, JsonShape.WRAPPED):
            return partial(json_records.read_array, self.layout.shape is JsonShape.WRAPPED)
        return parsers.read_wrapped_sequence if self.wrapped else _PARSERS[self.format]

    def items(self, source: OpenFile, decoder: Decoder, start: Place) -> Iterator[Item]:
        if self.format in BINARY_FORMATS:
            source.raw.seek(0)
            return arrow_records.read(self.format, source.raw, start)
        if self.format == "wet":
            return web_archives.read(source.chunks())
        mark = decoder.marks[0]
        return self.parser()(
            decoding.after(decoder.decode(source.chunks(mark.byte)), start.offset - mark.offset), start
        )


def _read_text(pieces: Iterable[str], start: Place) -> Iterator[Item]:
    parts, size = [], 0
    for piece in pieces:
        parts.append(piece)
        check_size(size := size + utf8_size(piece), "its text")
    text, parts = "".join(parts), []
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


def decide(file: File, source: OpenFile, options: ReadOptions, precedent: Precedent) -> Decision:
    reasons = _check_that_it_is_complete(file, source, options)
    if binary := compression.binary_format_of(source.magic):
        return _decide_table(Decision(binary, reasons=reasons), file, source, options, precedent, "")
    if options.format in (None, "wet"):
        web_archives.refuse_arc(source.head())
    if options.format == "wet" or (not options.format and web_archives.SIGNATURE.match(source.head())):
        return _without_columns(
            Decision("wet", alphabet=options.alphabet or precedent.prose_alphabet, reasons=reasons), options
        )
    encoding, head = _decode_head(file, source, options)
    decision = Decision(options.format or sniffing.format_of(file, head, options), encoding, reasons=reasons)
    if decision.format in SEQUENCE_FORMATS:
        return _without_columns(_decide_sequences(decision, file, options, precedent, head), options)
    if decision.format in TABLE_FORMATS:
        return _decide_table(decision, file, source, options, precedent, head)
    decision = replace(decision, alphabet=options.alphabet or precedent.prose_alphabet)
    if options.format:
        return _without_columns(decision, options)
    structure = structures.structure_of(head[: sniffing.SNIFFED], sniffing.ending_of(file))
    if format := sniffing.table_format_of(head, options):
        try:
            table = _decide_table(replace(decision, format=format), file, source, options, precedent, head)
            if table.columns and table.format == format:
                return table.because(Message("is read as {}; $format=text reads it as one document.", format.upper()))
        except Unreadable:
            structure = Message("{} without a clear column of text ($text_column names one)", format.upper())
    return _without_columns(replace(decision, structure=structure), options)


def _without_columns(decision: Decision, options: ReadOptions) -> Decision:
    return (
        decision.because(Message("is no table, so $text_column does not apply to it."))
        if options.text_column
        else decision
    )


def _check_that_it_is_complete(file: File, source: OpenFile, options: ReadOptions) -> tuple[Text, ...]:
    if not source.magic and PurePath(file.name.lower()).suffix in sniffing.PACKED_ENDINGS:
        raise Truncated("is empty, which no compressed file is, so it is truncated. Fetch it again.")
    if not (marker := compression.missing_end_marker(source.raw, source.magic)):
        return ()
    if options.allow_truncated:
        return (f"lacks {marker}, so records may be missing, and the last one cut short.",)
    for _ in source.chunks() if source.compression else ():  # a cut inside a block has no way out, and says so here
        pass
    raise Truncated(
        Message(
            "is truncated: it lacks {}. Fetch it again, or pass $allow_truncated=true to load what is there.", marker
        )
    )


def _decode_head(file: File, source: OpenFile, options: ReadOptions) -> tuple[Encoding, str]:
    compression.refuse_foreign(head := source.head())
    encoding = decoding.encoding_of(head, options.encoding)
    promised = sniffing.ENDINGS.get(sniffing.ending_of(file))
    is_wide = (encoding.name or "").startswith(("utf-16", "utf-32"))
    vouched_for = options.format and (file.named or promised)  # a folder of text still has its images
    stray_nuls_allowed = bool(promised in TABLE_FORMATS or options.text_column or options.format)
    if not (vouched_for or is_wide) and decoding.is_binary(head, stray_nuls_allowed):
        raise NotDocuments(Message("is a binary file: it has NUL or control bytes. If it is text, pass $format=text."))
    if not encoding.name and head.isascii() and b"\r" not in head:  # the decoder would count its lines too
        return encoding, head.decode()
    return encoding, "".join(Decoder(encoding, True, Mark()).decode([head]))


def _decide_sequences(
    decision: Decision, file: File, options: ReadOptions, precedent: Precedent, head: str
) -> Decision:
    if decision.format == "sequence":
        decision = replace(decision, wrapped=sniffing.is_wrapped(head))
        how = "one sequence" if decision.wrapped else "a sequence on each line"
        decision = decision.because(Message("has no header, and is read as {}; $format=text reads it as it is.", how))
    if alphabet := options.alphabet or precedent.sequence_alphabet:
        return replace(decision, alphabet=alphabet)
    if sniffing.ending_of(file) in sniffing.PROTEIN_ENDINGS:
        return replace(decision, alphabet="protein")
    if decision.format in ("genbank", "embl"):
        unit = flat_files.LENGTH.search(head)
        alphabet = "protein" if unit and unit[2].lower() == "aa" else "dna"
    elif decision.format == "gff3" or (
        decision.format == "fasta" and residues.is_one_plain_record(head[: sniffing.SNIFFED])
    ):
        alphabet = "dna"
    else:
        items = islice(decision.parser()([head[: sniffing.SNIFFED]], Place()), SAMPLE_ROWS)
        excerpts = (residues.excerpt(item.content[1]) for item in items if isinstance(item, Record))
        alphabet = residues.alphabet_of("".join(excerpts))
    return replace(decision, alphabet=alphabet, alphabet_is_guessed=True)


def _decide_table(
    decision: Decision, file: File, source: OpenFile, options: ReadOptions, precedent: Precedent, head: str
) -> Decision:
    decoder = partial(Decoder, decision.encoding, True, Mark())
    header: tuple[str, ...] = ()
    has_header, wrapper = True, ""
    if decision.format == "json":
        by_lines = sniffing.ending_of(file) in (".jsonl", ".ndjson")
        layout = json_layouts.layout_of(lambda: decoder().decode(source.chunks()), options.text_column, by_lines)
        decision, wrapper = replace(decision, layout=layout, start=layout.start), ".".join(layout.path)
    elif decision.format in BINARY_FORMATS:
        source.raw.seek(0)
        header = tuple(next(arrow_records.batches(decision.format, source.raw)).schema.names)
    else:
        earlier = [table.text_column or "" for table in precedent.tables]
        tabs_expected = sniffing.ending_of(file) in (".tsv", ".tab")
        dialect, start, has_header, notes = dialects.table_of(head, options, tabs_expected, earlier)
        decision, header = replace(decision, dialect=dialect, start=start).because(*notes), dialect.columns
    decision = replace(decision, alphabet=options.alphabet or precedent.prose_alphabet)
    if not (found := text_column.columns_of(_sample(decision.items(source, decoder(), decision.start)), header)):
        return decision
    try:
        choice = column_choice.choose(
            column_choice.Sample(decision.format, found, bool(header), has_header, wrapper), file, options, precedent
        )
    except text_column.NoTextColumn:
        if file.named or options.format or decision.layout != Layout(JsonShape.LONE_OBJECT):
            raise
        as_text = replace(
            decision, format="text", layout=None, structure="JSON without records of text"
        )  # such as settings
        return as_text.because("has no field that is a text, and is read as one document.")
    guessed = choice.looks_like_dna and not choice.alphabet
    alphabet = "dna" if guessed else choice.alphabet or decision.alphabet
    return replace(decision, columns=choice, alphabet=alphabet, alphabet_is_guessed=guessed).because(*choice.reasons)


def _sample(items: Iterator[Item]) -> list[Cells]:
    sample, size = [], 0
    for item in items:
        if isinstance(item, Record):
            sample.append(item.content)
            size += sum(len(cell) for cell in item.content.values() if isinstance(cell, str))
            if len(sample) == SAMPLE_ROWS or size > SAMPLE_CHARACTERS:
                break
    return sample
