"""What a parameter is, and the checks of its values, which may come from Python, SQL or the command line."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple, NoReturn

from .errors import ArgumentError
from .limits import ALPHABETS

MAX_DENOMINATOR = 1_000_000
HUGE = 2**60  # no text has so many letters or rows, so a greater count means the same, and this fits 64 bits

Parse = Callable[[str, Any], Any]  # takes a parameter's name and a value as given


class Bound(NamedTuple):
    """The condition that a parameter stands for: `column >= limit`, or `column <= limit`.

    `tighten` takes the argument and a condition's limit, and returns an argument that keeps all rows that meet both.
    It is None for a heuristic, whose other rows could change.
    """

    column: str
    is_lower: bool
    tighten: Callable[[Any, Fraction], Any] | None = None
    limit: Callable[[Any], Fraction] = Fraction  # from the argument


def at_least(column: str) -> Bound:
    return Bound(column, True, lambda old, x: math.ceil(x) if old is None else max(old, math.ceil(x)))


def at_most(column: str, least: int) -> Bound:
    """`least` is the lowest value that the parameter can take."""
    return Bound(column, False, lambda old, x: min(max(math.floor(x), least), math.inf if old is None else old))


@dataclass(frozen=True)
class Parameter:
    name: str
    parse: Parse
    default: Any  # as parsed. None is no bound, unless the help says what it is
    help: str
    metavar: str | None = "N"  # None for a flag
    bounds: tuple[Bound, ...] = ()
    repeats: bool = False  # in the shell, the option may be given several times
    is_floor: bool = False  # raising it is the usual way to fewer rows
    blanks: tuple[str, ...] = ()  # the columns in which it leaves long texts NULL
    for_protein: int | None = None  # a value that suits proteins, if the default is made for DNA
    adapt: "Callable[[Parameter, Mapping[str, Any]], Parameter] | None" = None  # to the other arguments that are given

    def but(self, **changes: Any) -> "Parameter":
        return replace(self, **changes)

    def value(self, given: Mapping[str, Any]) -> Any:
        """A missing argument, or None, takes its default."""
        adapted = self.adapt(self, given) if self.adapt else self
        return adapted.default if given.get(self.name) is None else adapted.parse(self.name, given[self.name])

    @property
    def shown_default(self) -> Any:
        return None if self.adapt else spelled(self.default)

    @property
    def description(self) -> str:
        default = self.shown_default
        return self.help if default is None or default is False else f"{self.help} Default: {default}."


def spelled(value: Any) -> Any:
    """A parsed value as one that JSON holds exactly, and that parses to the same."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    if not isinstance(value, Fraction):
        return value
    if value.denominator == 1:
        return int(value)
    return float(value) if Fraction(repr(float(value))) == value else str(value)


def as_given(name: str, value: Any) -> Any:
    return value


def count(name: str, value: Any, least: int | None = 1) -> int:
    number = _number(value)
    if not isinstance(number, Fraction) or number.denominator != 1 or (least is not None and number < least):
        refuse(name, value, "a whole number" + ("" if least is None else f" of {least} or more"))
    return max(-HUGE, min(int(number), HUGE))


def whole(least: int | None) -> Parse:
    return lambda name, value: count(name, value, least)


def or_infinite(parse: Parse) -> Parse:
    """'inf' lifts the bound, and becomes None."""
    return lambda name, value: None if _number(value) == math.inf else parse(name, value)


def ratio(is_allowed: Callable[[Fraction], bool], allowed: str) -> Parse:
    def parse(name: str, value: Any) -> Fraction:
        number = _number(value)
        if not isinstance(number, Fraction) or not is_allowed(number := number.limit_denominator(MAX_DENOMINATOR)):
            refuse(name, value, allowed)
        return number

    return parse


def items(value: Any) -> list[Any]:
    """A list, or one with commas in a string."""
    if isinstance(value, str):
        return [item.strip() for item in value.strip("[]() ").split(",")]
    return list(value) if hasattr(value, "__iter__") else [value]


def share(name: str, value: Any) -> float:
    number = _number(value)
    if not isinstance(number, Fraction) or not 0 <= number < 1:
        refuse(name, value, "a share from 0 to below 1, such as 0.5")
    return float(number)


def byte_count(name: str, value: str) -> int:
    """As in DuckDB, a GB is 1000^3 bytes and a GiB is 1024^3."""
    if not (match := re.fullmatch(r"(\d+\.?\d*) ?([kmgt])(i?)b?", str(value).strip().lower())) or not float(match[1]):
        refuse(name, value, "a size such as 500MB or 2GiB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))


def flag(name: str, value: Any) -> bool:
    if not _is_boolean(value):
        refuse(name, value, "true or false")
    return bool(value)


def string(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        refuse(name, value, "a string")
    return str(os.fspath(value))


def choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    """The first is the default."""
    if value is None:
        return allowed[0]
    if not isinstance(value, str) or value.lower() not in allowed:
        refuse(name, value, "one of " + ", ".join(map(repr, allowed)))
    return value.lower()


def alphabet_named(name: str, value: Any) -> str | None:
    return None if (alphabet := choice(name, value, ("auto", *ALPHABETS))) == "auto" else alphabet


def thread_count(value: Any) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores if value is None else count("threads", value)


def refuse(name: str, value: Any, allowed: str) -> NoReturn:
    shown = repr(value) if isinstance(value, str) else str(value)
    hint = " In SQL, name an argument with := and not with =." if _is_boolean(value) else ""
    raise ArgumentError(f"${name} must be {{}}, not {{}}.{hint}", allowed, shown[:80])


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


ALPHABET = Parameter(
    "alphabet",
    alphabet_named,
    None,
    "text, dna, protein or words. Default: as the file or a column alphabet shows, or else text.",
    "NAME",
)
THREADS = Parameter("threads", count, None, "The most threads to search on. Default: all cores.")
ROW_LIMIT = Parameter(
    "max_rows",
    whole(0),
    None,
    "More rows are an error. Default: 100,000,000 if they are held, and none if they stream.",
)
