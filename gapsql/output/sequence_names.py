"""The names of sequences in formats that other tools read: which ones trip those tools, and how to encode them."""

import re
from urllib.parse import quote

import pyarrow as pa

from gapsql.documents.letters.buffers import strings, unpack
from gapsql.notices import log

# bedtools takes a line that begins so for a header.
_LIKE_A_HEADER = re.compile(r"track|browser|visibility|!|chrom$", re.IGNORECASE)
# What sql/output/escapes.sql encodes in the name of a sequence. PAF and bedGraph have the rule of BED.
_ENCODED_IN_BED = re.compile(r"^#|[\s\0-\x1f\x7f-\x9f]")
_ENCODED_IN_GFF3 = re.compile(r"[^a-zA-Z0-9.:^*$@!+_?|-]")


def warn_of_awkward_name(names: pa.Array, format: str) -> bool:
    """Warn of the first name of a sequence that other tools would trip on. Return whether there is one."""
    pattern = _ENCODED_IN_GFF3 if format == "gff3" else _ENCODED_IN_BED
    for name in dict.fromkeys(names.to_pylist()):
        if format != "paf" and _LIKE_A_HEADER.match(name):
            problem = "bedtools takes lines that begin so for a header, and skips them"
        elif pattern.search(name):
            problem = f"{format} cannot hold it as it is, so it is percent-encoded and other tools may not find it"
        else:
            continue
        log.warning("A sequence is named %r: %s. Rename it for them.", name, problem)
        return True
    return False


def encoded_names(names: pa.Array) -> pa.Array:
    """Percent-encode what would break a line of BED, PAF or bedGraph.

    >>> encoded_names(strings(["chr1", "#2 left"])).to_pylist()
    ['chr1', '%232%20left']
    """
    data, _ = unpack(names)
    if ((data > ord("#")) & (data <= ord("~"))).all():
        return names
    return strings([_ENCODED_IN_BED.sub(lambda match: quote(match[0]), name) for name in names.to_pylist()])


class NameEncoder:
    """Encodes the names of one output, batch after batch, and warns of the first that is awkward."""

    def __init__(self, format: str) -> None:
        self.format = format
        self.has_warned = False

    def __call__(self, names: pa.Array) -> pa.Array:
        self.has_warned = self.has_warned or warn_of_awkward_name(names, self.format)
        return encoded_names(names)
