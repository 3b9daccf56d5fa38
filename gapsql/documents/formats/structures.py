"""Tell text that has a structure from prose, where the file's name does not."""

import json
import re

from gapsql.documents.formats.tables.fields import TEXT_NAMES, folded
from gapsql.documents.reading import NotDocuments
from gapsql.errors import Message, Text

SAMPLED_LINES = 50

# Formats that hold sequences among other things, and how to get at those.
_WITH_SEQUENCES = {
    r"@(HD\tVN|SQ\tSN|RG\tID|PG\tID):|"
    r"[!-~]+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t\S+\t\d+\t-?\d+\t[A-Za-z=.*]+\t": (
        "is SAM, with aligned reads. Convert it with `samtools fasta`"
    ),
    r"(#.*\n)*(H\tVN:Z:|(H.*\n)?S\t\S+\t(\d+\t)?([ACGTNacgtn]{4,}|\*)(\t[A-Za-z]\w:[AifZJHB]:|\n[SLPW]\t|\n?$))": (
        "is GFA, an assembly graph. Convert it with `gfatools gfa2fa`"
    ),
    r"##fileformat=VCF": "is VCF, which holds variants and no sequences. Apply them with `bcftools consensus`",
    r"CLUSTAL( [WXO]\b|\S* .*alignment)|(MUSCLE|PROBCONS) .*multiple sequence alignment|# STOCKHOLM 1\.": (
        "is an alignment. Convert it with `esl-reformat fasta` or EMBOSS's `seqret`"
    ),
    r"[ \t]*\d+[ \t]+\d+[ \t]*\n(\S+[ \t]+|.{10})([A-Z?*.-]{4}[A-Z?*. -]*|[acgtun?.-]{8}[a-z?. -]*)\n": (
        "is a PHYLIP alignment. Convert it with `esl-reformat fasta` or EMBOSS's `seqret`"
    ),
}
_ANY_WITH_SEQUENCES = re.compile("|".join(f"(?:{pattern})" for pattern in _WITH_SEQUENCES))
_DECLARED_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|svg)\b", re.IGNORECASE)
_BEGINS_WITH_TAG = re.compile(r"(?s)\s*(<!--.*?-->\s*)*+<([A-Za-z][\w:.-]*)[^<>]*>")
_JSON = re.compile(r'\s*(\[\s*)*(\{\s*"(\\.|[^"\\\n])*"\s*:)|\s*(\[\s*)+("(\\.|[^"\\\n])*"|-?[\d.]+)\s*,\s*["\d-]')


def refuse_other_sequence_formats(head: str) -> None:
    if _ANY_WITH_SEQUENCES.match(head):
        advice = next(advice for pattern, advice in _WITH_SEQUENCES.items() if re.match(pattern, head))
        raise NotDocuments(
            Message("{}, or pass $format=text to read it as it is.", advice), "file of another sequence format"
        )


def is_json_lines(head: str) -> bool:
    """Whether the first line is a whole object, or too long to tell, and any second one begins as the first."""
    first, _, rest = head.lstrip().partition("\n")
    if not re.match(r'\{\s*"', first) or not re.match(r"\s*(\{|$)", rest):
        return False
    try:
        json.loads(first, strict=False)
    except (ValueError, RecursionError):
        return len(first) == len(head.lstrip()) and bool(_JSON.match(first))
    return True


def is_table_with(head: str, text_column: str | None) -> bool:
    """Whether the first line is a header with this column, or with a usual name for a text beside other names."""
    wanted = {folded(text_column)} if text_column else TEXT_NAMES
    lines = head.split("\n", 2)
    for delimiter in "\t,;|":
        names = [folded(cell).strip('"') for cell in lines[0].split(delimiter)]
        is_header = (
            len(names) > 1 and all(re.fullmatch(r"[\w.-]*", name) for name in names) and f"{delimiter} " not in lines[0]
        )
        if wanted.intersection(names) and (text_column or (is_header and delimiter in "".join(lines[1:2]))):
            return True
    return False


def structure_of(head: str, ending: str) -> Text | None:
    """What a text is, if cutting it as prose would break it."""
    tag = None if ending in (".md", ".markdown", ".mdx", ".rst") else _BEGINS_WITH_TAG.match(head)
    if _DECLARED_MARKUP.match(head) or (tag and (ending in (".xml", ".html", ".htm") or f"</{tag[2]}>" in head)):
        return "XML or HTML"
    if _JSON.match(head):
        return "JSON without records of text"
    if head.startswith("{\\rtf"):
        return "RTF"
    lines = head.split("\n", SAMPLED_LINES)[:-1]
    widths = {line.count("\t") for line in lines if line}
    if len(lines) > 1 and len(widths) == 1 and widths != {0} and not lines[1].startswith("\t"):
        return Message("a table with tabs ($text_column names its text)")
    return None
