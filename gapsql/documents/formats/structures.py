"""Tell text that has a structure from prose by its head, which is its beginning, where the file's name does not."""

import json
import re

from gapsql.documents.reading import NotDocuments
from gapsql.errors import Message, Text

from .tables.fields import TEXT_NAMES, folded

SAMPLED_LINES = 50
JSON_WITHOUT_RECORDS = "JSON without records of text"

_SAM_HEADER = r"@(HD\tVN|SQ\tSN|RG\tID|PG\tID):"
_SAM_READ = r"[!-~]+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t\S+\t\d+\t-?\d+\t[A-Za-z=.*]+\t"
_GFA = r"(#.*\n)*(H\tVN:Z:|(H.*\n)?S\t\S+\t(\d+\t)?([ACGTNacgtn]{4,}|\*)(\t[A-Za-z]\w:[AifZJHB]:|\n[SLPW]\t|\n?$))"
_VCF = r"##fileformat=VCF"
_ALIGNMENT = r"CLUSTAL( [WXO]\b|\S* .*alignment)|(MUSCLE|PROBCONS) .*multiple sequence alignment|# STOCKHOLM 1\."
_PHYLIP = r"[ \t]*\d+[ \t]+\d+[ \t]*\n(\S+[ \t]+|.{10})([A-Z?*.-]{4}[A-Z?*. -]*|[acgtun?.-]{8}[a-z?. -]*)\n"

# How the formats begin that hold sequences among other things, and how to get at those sequences.
_OTHER_SEQUENCE_FORMATS = {
    f"{_SAM_HEADER}|{_SAM_READ}": "is SAM, with aligned reads. Convert it with `samtools fasta`",
    _GFA: "is GFA, an assembly graph. Convert it with `gfatools gfa2fa`",
    _VCF: "is VCF, which holds variants and no sequences. Apply them with `bcftools consensus`",
    _ALIGNMENT: "is an alignment. Convert it with `esl-reformat fasta` or EMBOSS's `seqret`",
    _PHYLIP: "is a PHYLIP alignment. Convert it with `esl-reformat fasta` or EMBOSS's `seqret`",
}
_ANY_OTHER_SEQUENCE_FORMAT = re.compile("|".join(f"(?:{pattern})" for pattern in _OTHER_SEQUENCE_FORMATS))
_DECLARED_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|svg)\b", re.IGNORECASE)
_FIRST_TAG = re.compile(r"(?s)\s*(<!--.*?-->\s*)*+<(?P<name>[A-Za-z][\w:.-]*)[^<>]*>")
_JSON = re.compile(
    r'\s*(\[\s*)*(\{\s*"(\\.|[^"\\\n])*"\s*:)'  # an object's first key, perhaps inside arrays
    r'|\s*(\[\s*)+("(\\.|[^"\\\n])*"|-?[\d.]+)\s*,\s*["\d-]'  # an array of at least two strings or numbers
)


def refuse_other_sequence_formats(head: str) -> None:
    """Refuse SAM, GFA, VCF and alignments, with advice on how to convert them."""
    if not _ANY_OTHER_SEQUENCE_FORMAT.match(head):  # one match settles nearly every file
        return
    for pattern, advice in _OTHER_SEQUENCE_FORMATS.items():
        if re.match(pattern, head):
            message = Message("{}, or pass $format=text to read it as it is.", advice)
            raise NotDocuments(message, "file of another sequence format")


def is_json_lines(head: str) -> bool:
    """Return whether the first line is a JSON object, or too long to tell, and any second line begins as one."""
    head = head.lstrip()
    first_line, line_end, rest = head.partition("\n")
    if not re.match(r'\{\s*"', first_line) or not re.match(r"\s*(\{|$)", rest):
        return False
    try:
        json.loads(first_line, strict=False)
    except (ValueError, RecursionError):
        return not line_end and _JSON.match(first_line) is not None
    return True


def is_table_with(head: str, text_column: str | None) -> bool:
    """Return whether the first line is the header of a table that has a column of text.

    If the user has named that column, a cell with its name is enough. Otherwise the line needs a usual name for a text
    among other plain names, and the second line needs the same delimiter.
    """
    wanted = {folded(text_column)} if text_column else TEXT_NAMES
    first_line, _, rest = head.partition("\n")
    second_line = rest.partition("\n")[0]
    for delimiter in "\t,;|":
        names = [folded(cell).strip('"') for cell in first_line.split(delimiter)]
        if wanted.isdisjoint(names):
            continue
        if text_column:
            return True
        are_plain_names = len(names) > 1 and all(re.fullmatch(r"[\w.-]*", name) for name in names)
        is_punctuation = f"{delimiter} " in first_line
        if are_plain_names and not is_punctuation and delimiter in second_line:
            return True
    return False


def structure_of(head: str, ending: str) -> Text | None:
    """Return what a text is, such as "RTF", if cutting passages out of it would break it. Return None for prose."""
    if _is_markup(head, ending):
        return "XML or HTML"
    if _JSON.match(head):
        return JSON_WITHOUT_RECORDS
    if head.startswith("{\\rtf"):
        return "RTF"
    if _is_tab_separated(head):
        return Message("a table with tabs ($text_column names its text)")
    return None


def _is_markup(head: str, ending: str) -> bool:
    """Return whether a text declares itself as XML or HTML, or begins with a tag that is likely to enclose it."""
    if _DECLARED_MARKUP.match(head):
        return True
    if ending in (".md", ".markdown", ".mdx", ".rst"):  # prose in these may begin with a tag
        return False
    tag = _FIRST_TAG.match(head)
    return tag is not None and (ending in (".xml", ".html", ".htm") or f"</{tag['name']}>" in head)


def _is_tab_separated(head: str) -> bool:
    """Return whether the first lines all have the same number of tabs, which are not just indentation."""
    lines = head.split("\n", SAMPLED_LINES)[:-1]
    tab_counts = {line.count("\t") for line in lines if line}
    return len(lines) > 1 and len(tab_counts) == 1 and tab_counts != {0} and not lines[1].startswith("\t")
