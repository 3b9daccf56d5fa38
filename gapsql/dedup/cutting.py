"""Stage 4: turn the marks into spans, decide each record's fate, and put the new files in place."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from ..engine.across import spans
from ..readers.model import File, Unreadable
from ..readers.reader import Reader
from ..runtime.files import sync_file, sync_folder
from . import rewriting, shards
from .matching import MARK
from .rewriting import Fate
from .shards import FileRead
from .site import Site
from .verbatim import Seen, Walk

Cuts = list[tuple[int, int]]  # ranges of characters from 0, with the end excluded

_WORD = re.compile(r"[^\W_]")


def write_group(
    site: Site, files: list[tuple[int, File, FileRead]], own_shards: list[tuple[int, str]], tasks: int
) -> Counter[str]:
    """Each file comes with its place in the group. Returns the counts of what was removed."""
    counts: Counter[str] = Counter()
    by_file = groupby(_spans(site, own_shards, tasks), itemgetter(0))
    upcoming, done = next(by_file, None), list[tuple[Path | None, Path]]()
    for number, file, read in files:
        scratch, has_spans = site.scratch(), upcoming is not None and upcoming[0] == number
        if has_spans or read.has_bad_records:
            walk = Walk(reader := Reader(file, site.options))
            with reader.opened():
                fates = _fates(site, walk, _by_record(upcoming[1] if upcoming and has_spans else iter(())), counts)
                is_left = rewriting.write(walk, fates, scratch)
        else:
            is_left = bool(shutil.copyfile(file.path, scratch))
        if shards.stamp_of(file) != read.stamp:
            raise Unreadable(f"{file}: has changed since it was read. Run the same command again.")
        done.append((scratch if is_left else None, site.output / file.name))
        counts["files"] += is_left
        upcoming = next(by_file, None) if has_spans else upcoming
    _put_in_place(done)
    return counts


def _put_in_place(done: list[tuple[Path | None, Path]]) -> None:
    """All files are synced before any is renamed, which lets the disk take them in one go."""
    for scratch, _ in done:
        if scratch:
            sync_file(scratch)
    for folder in (folders := {target.parent for scratch, target in done if scratch}):
        folder.mkdir(parents=True, exist_ok=True)
    for scratch, target in done:
        if scratch:
            os.replace(scratch, target)
        else:
            target.unlink(missing_ok=True)  # from an earlier run
    for folder in folders:
        sync_folder(folder)


def _spans(site: Site, own_shards: list[tuple[int, str]], tasks: int) -> Iterator[tuple[int, ...]]:
    """Each span's file and record, its first letter and the one after it, and the same in characters."""
    for shard, name in own_shards:
        marks = site.read_sections(f"own-marks-{shard}", 0, 1, [np.int64])[0].copy()
        pieces, letters = shards.load(site, name)
        for task in range(tasks):
            (found,) = site.read_sections(f"marks-{task}", shard, shard + 1, [MARK])
            spans.mark(found["start"], found["count"], marks)
        joined = spans.join(marks, site.min_length)
        documents, start_pos, end_pos = letters.locate(joined["start"], joined["stop"] - joined["start"])
        piece = pieces.take(documents)
        origins, before = piece["letters_before"] - letters.starts[documents], piece["characters_before"]
        places = origins + joined["start"], origins + joined["stop"], before + start_pos - 1, before + end_pos
        del letters
        yield from zip(*(column.tolist() for column in (piece["file"], piece["record"], *places)), strict=True)


def _by_record(found: Iterator[tuple[int, ...]]) -> Iterator[tuple[int, Cuts]]:
    """Spans from two pieces of one text are joined where their letters touch."""
    for record, own in groupby(found, itemgetter(1)):
        cuts: Cuts = []
        reached = -1
        for _, _, first, stop, begin, end in own:
            cuts.append((cuts.pop()[0], end) if first <= reached else (begin, end))
            reached = stop
        yield record, cuts


def _fates(site: Site, walk: Walk, spanned: Iterator[tuple[int, Cuts]], counts: Counter[str]) -> Iterator[Fate]:
    upcoming = next(spanned, None)
    for seen in walk:
        if upcoming and upcoming[0] == seen.record.start:
            yield _fate(site, seen, upcoming[1], counts)
            upcoming = next(spanned, None)
        else:
            yield Fate(seen)


def _fate(site: Site, seen: Seen, cuts: Cuts, counts: Counter[str]) -> Fate:
    text, covered = seen.text or "", sum(end - begin for begin, end in cuts)
    counts["spans"] += len(cuts)
    if site.drop_over is None:
        edges = [0, *(edge for cut in cuts for edge in cut), len(text)]
        left = "".join(text[begin:end] for begin, end in zip(edges[::2], edges[1::2], strict=True))
        if _WORD.search(left) if site.alphabet == "words" else left:
            counts.update(shortened=1, characters=covered)
            return Fate(seen, new_text=left)
    elif covered / len(text) <= site.drop_over:
        return Fate(seen)
    counts.update(dropped=1, characters=len(text))
    return Fate(seen, dropped=True)
