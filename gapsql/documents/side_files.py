"""What other tools leave in a folder beside the data: markers, catalogues, and partition columns in folder names.

Each rule needs a sign of its tool nearby, so that a README or a state.json among source code is still read.
"""

import os
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple
from urllib.parse import unquote

Listing = Callable[[str], list[str]]


class Rule(NamedTuple):
    names: str  # a pattern for the side files' names
    applies: Callable[[str, Listing], bool]  # to a folder


def _has(pattern: str, below: str = "") -> Callable[[str, Listing], bool]:
    """Whether the folder, or one at this path from it, holds such a name."""
    return lambda folder, listing: any(map(re.compile(pattern).fullmatch, listing(os.path.join(folder, below))))


def _is_hub_clone(folder: str, listing: Listing) -> bool:
    shards = r"(train|test|valid\w*|dev)-\d{5}.*\.(parquet|arrow|jsonl?|csv)(\.\w+)?"
    if _has(r"dataset_infos\.json")(folder, listing) or any(_has(shards, at)(folder, listing) for at in ("", "data")):
        return True
    try:
        with open(os.path.join(folder, "README.md"), errors="replace") as card:
            front_matter = re.match(r"(?s)---\n(.*?)(\n---|$)", card.read(8192))
    except OSError:
        return False
    keys = r"(?m)^(dataset_info|configs|task_categories|size_categories|pretty_name):"
    has_lfs_rules = _has(r"\.gitattributes")(folder, listing) and _has(r".*\.parquet|data")(folder, listing)
    return bool(front_matter and (has_lfs_rules or re.search(keys, front_matter[1])))


def _in_ncbi_data(folder: str, listing: Listing) -> bool:
    return any(_has(r"dataset_catalog\.json", at)(folder, listing) for at in ("", ".."))


def _has_ncbi_fasta(folder: str, listing: Listing) -> bool:
    return _in_ncbi_data(folder, listing) and _has(r"(?!cds_).*genomic\.fna(\.gz)?")(folder, listing)


RULES = {
    "Hadoop's markers": Rule(r"_SUCCESS|_(committed|started)_(vacuum)?-?\d+|.*_\$folder\$", lambda *_: True),
    "Spark's and Hive's records": Rule(
        r"_(common_|spark_)?metadata|_temporary|_delta_log|_logs",
        _has(r"_SUCCESS|part[-.]\d.*|\d{6}_\d+|.+=.*|.*\.parquet"),
    ),
    "a saved Hugging Face data set": Rule(
        r"state\.json|dataset_info\.json|(cache|indices).*\.arrow|LICENSE", _has(r"dataset_info\.json")
    ),
    "its splits": Rule(r"dataset_dict\.json", lambda *_: True),
    "a cloned Hugging Face data set": Rule(
        r"README\.md|LICENSE.*|CITATION.*|dataset_infos\.json|.*\.py", _is_hub_clone
    ),
    "the top of an NCBI package": Rule(r"README\.md|md5sum\.txt", _has("ncbi_dataset")),
    "the same, unpacked in place": Rule(r"README\.md|md5sum\.txt|fetch\.txt", _has(r"dataset_catalog\.json", "data")),
    "NCBI's catalogues and annotations": Rule(
        r"dataset_catalog\.json|.*_report\.jsonl|data_(summary|table)\.tsv|.*\.g[ft]f(\.gz)?", _in_ncbi_data
    ),
    "the same genome again in GenBank's format": Rule(r".*genomic\.gbff(\.gz)?", _has_ncbi_fasta),
}
_ANY = re.compile("|".join(f"(?:{rule.names})" for rule in RULES.values()))


class SideFiles:
    """For one walk, during which each folder is listed and judged once."""

    def __init__(self) -> None:
        listing = cache(_listing)
        self._applies = cache(lambda rule, folder: rule.applies(folder, listing))

    def include(self, path: str) -> bool:
        folder, name = os.path.split(path)
        return _ANY.fullmatch(name) is not None and any(
            re.fullmatch(rule.names, name) and self._applies(rule, folder or ".") for rule in RULES.values()
        )


def _listing(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def partition_columns(source: str) -> dict[str, str | None]:
    """Hive's and Spark's `lang=en/year=2020/`, from the folders just above a file."""
    columns: dict[str, str | None] = {}
    for folder in reversed(source.split(os.sep)[:-1]):
        if not (match := re.fullmatch(r"([^=]+)=(.*)", folder)):
            break
        columns.setdefault(unquote(match[1]), None if match[2] == "__HIVE_DEFAULT_PARTITION__" else unquote(match[2]))
    return columns
