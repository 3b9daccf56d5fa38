"""Improve a satellite's unit one letter at a time, where its copies disagree about an insertion or a deletion.

Votes favour the unit that they were counted on, since each copy's alignment bends to fit it. So the contested letters
are put in or taken out on trial, and the score decides. Each trial costs one alignment of the locus.
"""

from gapsql.engine.base.vectors import widened
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .alignment import Aligner
from .loci import LocusBounds, Room
from .refining import Refinement, aligned, is_wanted, store

MAX_TRIALS = 12
CONTESTED = 4  # a letter is contested if one copy in so many lacks it, or has it in addition
# A letter that half of the copies have scores the same in the unit or out of it, and chance should not decide.
# So it must have a majority of one for so many copies.
COPIES_PER_VOTE = 16


@kernel
def _next_trial(unit: Array, votes: Array, trial: Array) -> int:
    """Write the unit with its most contested letter changed, and return its length, or 0 if none is contested.

    The votes for that change are struck out, so that it is tried once.
    """
    chosen = most = 0
    for column in range(len(unit)):
        count = max(votes[column]["deleted"], votes[column]["inserted"])
        if count > most:
            chosen, most = column, count
    vote = votes[chosen]
    if most < 2 or CONTESTED * most < vote["paired"] + vote["deleted"]:
        return 0
    inserts = vote["inserted"] > vote["deleted"]
    size = 0
    for column in range(len(unit)):
        if column != chosen or inserts:
            trial[size] = unit[column]
            size += 1
        if column == chosen and inserts:
            trial[size] = vote["extra"]
            size += 1
    if inserts:
        vote["inserted"] = 0
    else:
        vote["paired"] += vote["deleted"]
        vote["deleted"] = 0
    return size


@kernel
def polish(aligner: Aligner, wanted: LocusBounds, room: Room, low: int, high: int, number: int) -> None:
    """Polish the stored locus with this number, which must be the last. It keeps between `low` and `high`."""
    locus = room.loci[number]
    slot = number, widened(locus["unit_at"])
    through_start = Refinement(widened(locus["start"]), 0, low, high)  # a stored unit begins where its locus does
    period = widened(locus["period"])
    for column in range(period):
        room.elected[column] = room.units[slot[1] + column]
    size = period
    for trial in range(1 + MAX_TRIALS):  # the first only counts the votes on the stored unit
        path = aligned(aligner, room.elected[:size], through_start, room.votes)
        price = (size - period) * (path.columns // (COPIES_PER_VOTE * size)) * aligner.indel_penalty
        is_better = path.score > locus["score"] + price and is_wanted(wanted, path, size, path.score)
        if is_better:
            store(room, slot, room.elected[:size], path, path.score)
        if is_better or not trial:
            period = size
            for column in range(period):
                room.unit[column] = room.elected[column]
                room.kept_votes[column] = room.votes[column]
        size = _next_trial(room.unit[:period], room.kept_votes, room.elected)
        if not size:
            break
