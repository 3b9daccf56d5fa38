"""Carry an alignment with a long unit across a gap that is too long for the band.

Satellites have copies that lack a third of the unit, or have it twice. Where the band ends, a *probe* of the next
letters is compared with the unit at other columns. If it fits, a new band begins there, after an insertion or deletion.
Without this, how far a locus reaches is luck, and a poor unit that gets further beats the true one.
"""

from llvmlite import ir

from gapsql.engine.base.vectors import INTEGER, Builder, Value, ones, pointer_to
from gapsql.engine.base.word import at
from gapsql.jit import Memory, instruction, kernel

from .alignment import ALL_LANES, BAND, MIDDLE, NOTHING_YET, Aligner, End, extend

PROBE = 2 * BAND  # letters
MIN_PROBE_MATCHES = 42  # chance gives 16, and a copy of alpha satellite about 54
PROBES = 4  # are tried one after another, since an indel or foreign letters spoil some
ENOUGH_COLUMNS = 200  # or two copies, before the first jump; a weaker alignment is not worth the probes
MAX_JUMP = 255  # letters or columns


@instruction(INTEGER)
def _agreeing(builder: Builder, strip: Memory, one: Value, other: Value) -> Value:
    """Return the mask of the lanes in which two parts of the strip have the same letter, other than the wildcard."""
    letters = ir.VectorType(strip.element, BAND)
    left, right = (
        builder.load(pointer_to(builder, strip, index, BAND), align=1, typ=letters) for index in (one, other)
    )
    is_equal = builder.and_(builder.icmp_unsigned("==", left, right), builder.icmp_unsigned("!=", left, letters(None)))
    return builder.zext(builder.bitcast(is_equal, ir.IntType(BAND)), INTEGER)


@kernel
def _best_shift(aligner: Aligner, period: int, column: int, longest: int) -> tuple[int, int]:
    """Return by how many columns, up to `longest` either way, the unit fits the probe best, and with how many matches.

    Without a shift, the probe begins at this column.
    """
    probe_at = len(aligner.strip) - PROBE
    best_shift = best_matches = 0
    index = (column + MIDDLE - longest) % period  # the strip begins `MIDDLE` columns before the first
    for shift in range(-longest, longest + 1):
        second_index = index + BAND - period if index + BAND >= period else index + BAND
        matches = ones(_agreeing(aligner.strip, index, probe_at))
        matches += ones(_agreeing(aligner.strip, second_index, probe_at + BAND))
        if matches > best_matches:
            best_shift, best_matches = shift, matches
        index = index + 1 if index + 1 < period else 0
    return best_shift, best_matches


@kernel
def _jump_after(aligner: Aligner, period: int, origin: int, limit: int, end: End) -> tuple[int, int]:
    """Return the shift with which the unit goes on after an end, and how many letters later that is seen to end.

    A positive shift deletes columns, and a negative one inserts letters. If nothing fits, both numbers are 0.
    """
    direction, first = (1, origin) if limit >= origin else (-1, origin - 1)
    longest = min(period // 2, MAX_JUMP, end.score // (2 * aligner.indel_penalty))
    probe_at = len(aligner.strip) - PROBE
    for offset in range(0, PROBES * PROBE, PROBE):
        if end.letters + offset + PROBE + longest > abs(limit - origin):
            break
        for place in range(PROBE):
            aligner.strip[probe_at + place] = at(aligner.letters, first + direction * (end.letters + offset + place))
        shift, matches = _best_shift(aligner, period, end.columns + offset, longest)
        if matches >= MIN_PROBE_MATCHES:
            return shift, offset + PROBE
    return 0, 0


@kernel
def _jumped(aligner: Aligner, end: End, shift: int) -> End:
    """Write the steps of a jump from an end, and return where the next band begins."""
    inserted, deleted = max(-shift, 0), max(shift, 0)
    last = aligner.steps[end.letters - 1]
    last["move"] = end.lane - MIDDLE
    last["skipped"] = deleted
    for step in aligner.steps[end.letters : end.letters + inserted]:
        step["paired"] = 0
        step["inserted"] = ALL_LANES
        step["move"] = -1
        step["skipped"] = 0
    score = end.score - aligner.indel_penalty * abs(shift)
    return End(score, end.letters + inserted, end.columns + deleted, MIDDLE)


@kernel
def extend_with_jumps(aligner: Aligner, period: int, origin: int, limit: int, drop: int, least: int) -> End:
    """Align as `extend` does. A unit longer than the band jumps on, for as long as each jump pays."""
    best = begun = NOTHING_YET
    while True:
        end = extend(aligner, period, origin, limit, drop, least, begun)
        if begun.letters and end.score <= best.score:
            return best
        best = end
        if period <= BAND or best.columns < min(2 * period, ENOUGH_COLUMNS):
            return best
        shift, seen = _jump_after(aligner, period, origin, limit, best)
        if not seen:
            return best
        begun = _jumped(aligner, best, shift)
        least = best.letters + seen
