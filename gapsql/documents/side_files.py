"""Recognise what other tools leave beside the data: markers, catalogues, and partition columns in folder names.

A side file is such a marker or catalogue, and holds no documents. Unless its name alone is unmistakable, a rule needs
a sign of its tool nearby, so that a README or a state.json among source code is still read.
"""

import os
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple
from urllib.parse import unquote

CARD_LENGTH = 8192  # of a README, in which its front matter is looked for
_HUB_SHARD = r"(train|test|valid\w*|dev)-\d{5}.*\.(parquet|arrow|jsonl?|csv)(\.\w+)?"
_HUB_CARD_KEY = r"(?m)^(dataset_info|configs|task_categories|size_categories|pretty_name):"
_NCBI_CATALOGUE = r"dataset_catalog\.json"
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class _Folder(NamedTuple):
    """A folder in which a rule looks for the sign of its tool."""

    path: str
    list_names: Callable[[str], list[str]]  # lists any folder, and remembers the answer
    read_card: Callable[[str], str]  # gives the beginning of any folder's README.md

    def has(self, pattern: str, inside: str = "") -> bool:
        """Return whether a name matches the pattern, in this folder or in the one at the relative path `inside`."""
        names = self.list_names(os.path.join(self.path, inside))
        return any(map(re.compile(pattern).fullmatch, names))


class Rule(NamedTuple):
    """The side files of one tool."""

    names: str  # a pattern for the side files' names
    applies: Callable[[_Folder], bool]  # whether a folder shows the sign of the tool


def _is_hub_clone(folder: _Folder) -> bool:
    """Return whether a folder is a clone of a Hugging Face data set, by its shards or its README's front matter."""
    if folder.has(r"dataset_infos\.json") or folder.has(_HUB_SHARD) or folder.has(_HUB_SHARD, inside="data"):
        return True
    front_matter = re.match(r"(?s)---\n(.*?)(\n---|$)", folder.read_card(folder.path))
    if not front_matter:
        return False
    has_lfs_rules = folder.has(r"\.gitattributes") and folder.has(r".*\.parquet|data")
    return has_lfs_rules or re.search(_HUB_CARD_KEY, front_matter[1]) is not None


def _is_ncbi_data(folder: _Folder) -> bool:
    """Return whether a folder is the `data` of an NCBI Datasets package, or one assembly's folder inside that."""
    return folder.has(_NCBI_CATALOGUE) or folder.has(_NCBI_CATALOGUE, inside="..")


def _has_ncbi_fasta(folder: _Folder) -> bool:
    """Return whether a folder of an NCBI Datasets package holds a whole genome as FASTA."""
    return _is_ncbi_data(folder) and folder.has(r"(?!cds_).*genomic\.fna(\.gz)?")


RULES = {
    "Hadoop's markers": Rule(r"_SUCCESS|_(committed|started)_(vacuum)?-?\d+|.*_\$folder\$", lambda folder: True),
    "Spark's and Hive's records": Rule(
        r"_(common_|spark_)?metadata|_temporary|_delta_log|_logs",
        lambda folder: folder.has(r"_SUCCESS|part[-.]\d.*|\d{6}_\d+|.+=.*|.*\.parquet"),
    ),
    "a saved Hugging Face data set": Rule(
        r"state\.json|dataset_info\.json|(cache|indices).*\.arrow|LICENSE",
        lambda folder: folder.has(r"dataset_info\.json"),
    ),
    "the list of a Hugging Face data set's splits": Rule(r"dataset_dict\.json", lambda folder: True),
    "a cloned Hugging Face data set": Rule(
        r"README\.md|LICENSE.*|CITATION.*|dataset_infos\.json|.*\.py",
        _is_hub_clone,
    ),
    "the top of an NCBI package": Rule(r"README\.md|md5sum\.txt", lambda folder: folder.has("ncbi_dataset")),
    "the top of an NCBI package that was unpacked in place": Rule(
        r"README\.md|md5sum\.txt|fetch\.txt",
        lambda folder: folder.has(_NCBI_CATALOGUE, inside="data"),
    ),
    "NCBI's catalogues and annotations": Rule(
        r"dataset_catalog\.json|.*_report\.jsonl|data_(summary|table)\.tsv|.*\.g[ft]f(\.gz)?",
        _is_ncbi_data,
    ),
    "NCBI's GenBank copy of a genome that is there as FASTA": Rule(r".*genomic\.gbff(\.gz)?", _has_ncbi_fasta),
}
_NAME_OF_ANY_RULE = re.compile("|".join(f"(?:{rule.names})" for rule in RULES.values()))


def _names_in(folder: str) -> list[str]:
    """List a folder on the disk. One that is missing or cannot be read counts as empty."""
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _card_in(folder: str) -> str:
    """Return the beginning of the README.md in a folder on the disk, or nothing if it cannot be read."""
    try:
        with open(os.path.join(folder, "README.md"), errors="replace") as card:
            return card.read(CARD_LENGTH)
    except OSError:
        return ""


class SideFiles:
    """Tells side files from data during one walk, in which each folder is listed and judged only once.

    It looks at the disk, unless it is given other ways to list a folder and to read its README.md.
    """

    def __init__(
        self, list_names: Callable[[str], list[str]] = _names_in, read_card: Callable[[str], str] = _card_in
    ) -> None:
        list_once = cache(list_names)
        self._applies = cache(lambda rule, folder: rule.applies(_Folder(folder, list_once, read_card)))

    def include(self, path: str) -> bool:
        """Return whether a file or folder is a side file."""
        folder, name = os.path.split(path)
        if not _NAME_OF_ANY_RULE.fullmatch(name):  # one match settles nearly every file
            return False
        return any(re.fullmatch(rule.names, name) and self._applies(rule, folder or ".") for rule in RULES.values())


def partition_columns(source: str) -> dict[str, str | None]:
    """Return the columns that Hive and Spark write into the names of the folders just above a file.

    >>> partition_columns("/data/lang=en/year=2020/part-0.parquet")
    {'year': '2020', 'lang': 'en'}
    """
    columns: dict[str, str | None] = {}
    for folder in reversed(source.split(os.sep)[:-1]):
        match = re.fullmatch(r"([^=?]+)=(.*)", folder)  # a URL's query has a question mark
        if not match:
            break
        name, value = match.groups()
        columns.setdefault(unquote(name), None if value == _HIVE_NULL else unquote(value))
    return columns
