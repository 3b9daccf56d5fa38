"""Check a search's arguments, from Python, SQL or the command line, and fill in the defaults."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NoReturn

from .errors import GapsqlError
from .kinds import ALPHABETS, MAX_ROWS, MAX_TEXT, Kind

MAX_DENOMINATOR = 1_000_000


@dataclass(frozen=True)
class Query:
    """A kind and its bounds, all explicit. None is no bound."""

    kind: Kind
    alpha: Fraction | None = None
    delta: Fraction | None = None
    min_copy_length: int = 1
    min_gap: int | None = None
    max_gap: int | None = None
    min_period: int = 1
    max_period: int | None = None
    min_length: int = 2
    min_exponent: Fraction = Fraction(2)
    overlapping: bool = False
    min_score: int = 30
    mismatch_penalty: int = 4
    indel_penalty: int = 7
    min_copies: Fraction = Fraction(9, 5)
    max_text: int = MAX_TEXT

    def spelled(self) -> dict[str, Any]:
        """The arguments that give this query again, as values that JSON holds exactly."""
        values = {name: getattr(self, name) for name in (*self.kind.bounds, "max_text")}
        for name in ("alpha", *dict(self.kind.defaults)):
            if name in values and values[name] is None:
                values[name] = "inf"
        return {name: _spelled(value) for name, value in values.items() if value is not None}

    def __str__(self) -> str:
        values = self.spelled().items()
        return ", ".join(f"{name} := {repr(value).lower()}" for name, value in values)


def _spelled(value: Any) -> Any:
    if not isinstance(value, Fraction):
        return value
    if value.denominator == 1:
        return int(value)
    return float(value) if Fraction(repr(float(value))) == value else str(value)


def make_query(kind: Kind, arguments: Mapping[str, Any]) -> Query:
    """A missing argument, or None, takes its default. Arguments that the kind does not have are ignored."""
    given = {name: value for name in (*kind.bounds, "max_text") if (value := arguments.get(name)) is not None}
    overlapping = flag("overlapping", given.pop("overlapping", False))
    least = {"min_gap": None if overlapping else 0, "max_gap": None if overlapping else 0, "max_text": 0}
    values: dict[str, Any] = {"min_gap": None if overlapping else kind.min_gap, **dict(kind.defaults)}
    if "alpha" in kind.bounds and not given.keys() & {"alpha", "max_gap", "max_period"}:
        values["alpha"] = Fraction(2)
    if "delta" in kind.bounds:
        values["delta"] = Fraction(1, 2)
    for name, value in given.items():
        if name in ("alpha", "delta", "min_exponent", "min_copies"):
            values[name] = _ratio(name, value, overlapping)
        elif name in ("max_gap", "max_period") and _number(value) == math.inf:
            values[name] = None
        else:
            values[name] = count(name, value, least.get(name, 1))
    return Query(kind, overlapping=overlapping, **values)


def count(name: str, value: Any, least: int | None) -> int:
    number = _number(value)
    if not isinstance(number, Fraction) or number.denominator != 1 or (least is not None and number < least):
        _refuse(name, value, "a whole number" + ("" if least is None else f" of {least} or more"))
    return int(number)


def share(name: str, value: Any) -> float:
    number = _number(value)
    if not isinstance(number, Fraction) or not 0 <= number < 1:
        _refuse(name, value, "a share from 0 to below 1, such as 0.5")
    return float(number)


def byte_count(name: str, value: str) -> int:
    """As in DuckDB, a GB is 1000^3 bytes and a GiB is 1024^3."""
    if not (match := re.fullmatch(r"(\d+\.?\d*) ?([kmgt])(i?)b?", value.strip().lower())) or not float(match[1]):
        _refuse(name, value, "a size such as 500MB or 2GiB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))


def flag(name: str, value: Any) -> bool:
    if not _is_boolean(value):
        _refuse(name, value, "true or false")
    return bool(value)


def row_limit(value: Any) -> int:
    return MAX_ROWS if value is None else count("max_rows", value, 0)


def thread_count(value: Any) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores if value is None else count("threads", value, 1)


def alphabet_named(value: Any, default: str = "text") -> str:
    return choice("alphabet", value, tuple(dict.fromkeys((default, *ALPHABETS))))


def choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    """The first is the default."""
    if value is None:
        return allowed[0]
    if not isinstance(value, str) or value.lower() not in allowed:
        _refuse(name, value, "one of " + ", ".join(map(repr, allowed)))
    return value.lower()


def _ratio(name: str, value: Any, overlapping: bool) -> Fraction | None:
    number = _number(value)
    if name == "alpha" and number == math.inf:
        return None
    ratio = number.limit_denominator(MAX_DENOMINATOR) if isinstance(number, Fraction) else Fraction(-1)
    if name == "alpha" and ratio <= (0 if overlapping else 1):
        hint = "" if overlapping else " (or above 0, for gapped repeats with overlapping on)"
        _refuse(name, value, f"'inf' or a number above {0 if overlapping else 1}{hint}")
    if name == "delta" and not 0 < ratio < 1:
        _refuse(name, value, "a number between 0 and 1, both excluded")
    if name == "min_exponent" and ratio < 2:
        _refuse(name, value, "a number of 2 or more")
    if name == "min_copies" and ratio < Fraction(3, 2):
        _refuse(name, value, "a number of 1.5 or more")
    return ratio


def _number(value: Any) -> Fraction | float | None:
    """The exact value; a float only if it is not finite; None for what is no number."""
    if _is_boolean(value) or not isinstance(value, str | Real | Decimal):
        return None
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    try:
        if isinstance(value, str) and "/" in value:
            return Fraction(value)
        return Fraction(str(value)) if math.isfinite(float(value)) else float(value)
    except (ValueError, ZeroDivisionError):
        return None


def _is_boolean(value: Any) -> bool:
    return type(value).__name__ in ("bool", "bool_")  # NumPy's too, without importing it


def _refuse(name: str, value: Any, allowed: str) -> NoReturn:
    shown = repr(value) if isinstance(value, str) else str(value)
    hint = " In SQL, name an argument with := and not with =." if _is_boolean(value) else ""
    raise GapsqlError(f"{name} must be {allowed}, not {shown[:80]}.{hint}")
