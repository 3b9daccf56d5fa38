"""What a parameter is, and the parsers that check its values, which may come from Python, SQL or the command line.

A parser takes a parameter's name and a value as it was given. It returns the checked value, or raises an ArgumentError.
"""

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

MAX_DENOMINATOR = 1_000_000  # of a ratio such as alpha, so that the engine can compare with it in 64 bits
HUGE = 2**60  # no text has so many letters or rows, so a greater count means the same, and this fits 64 bits
SHOWN_CHARACTERS = 80  # of a value that is refused

Parse = Callable[[str, Any], Any]


class Bound(NamedTuple):
    """The condition that a parameter stands for: `column >= limit`, or `column <= limit`.

    `tighten` takes the argument and a condition's limit, and returns an argument that keeps all rows that meet both.
    It is None where another argument could change the remaining rows, as in a heuristic.
    """

    column: str
    is_lower: bool
    tighten: Callable[[Any, Fraction], Any] | None = None
    limit: Callable[[Any], Fraction] = Fraction  # from the argument


def at_least(column: str) -> Bound:
    """Return the bound of a parameter that is the least value of an integer column, and drops no other rows."""

    def tighten(argument: int | None, limit: Fraction) -> int:
        return math.ceil(limit) if argument is None else max(argument, math.ceil(limit))

    return Bound(column, True, tighten)


def at_most(column: str, least: int) -> Bound:
    """Return the bound of a parameter that is the greatest value of an integer column, and is never below `least`."""

    def tighten(argument: int | None, limit: Fraction) -> int:
        wanted = max(math.floor(limit), least)
        return wanted if argument is None else min(argument, wanted)

    return Bound(column, False, tighten)


@dataclass(frozen=True)
class Parameter:
    """One parameter of a search or a command. It has the same name and default in SQL, Python and the shell."""

    name: str
    parse: Parse
    default: Any  # as parsed. None is no bound, unless the help says what it is
    help: str
    metavar: str | None = "N"  # stands for the value in the shell's help; None for a flag
    bounds: tuple[Bound, ...] = ()
    repeats: bool = False  # in the shell, the option may be given several times
    in_function: bool = True  # False if only `find` takes it, and the search's function does not
    is_floor: bool = False  # raising it is the usual way to fewer rows
    blanks: tuple[str, ...] = ()  # the columns in which it leaves long texts NULL
    for_protein: int | None = None  # a value that suits proteins, if the default is made for DNA
    # If its default or its parser depends on the other arguments: returns the parameter as it is for those.
    adapt: "Callable[[Parameter, Mapping[str, Any]], Parameter] | None" = None

    def but(self, **changes: Any) -> "Parameter":
        """Return a copy with some fields changed."""
        return replace(self, **changes)

    def value(self, given: Mapping[str, Any]) -> Any:
        """Return this parameter's checked value among some arguments. One that is missing or None takes the default."""
        adapted = self.adapt(self, given) if self.adapt else self
        if given.get(self.name) is None:
            return adapted.default
        return adapted.parse(self.name, given[self.name])

    @property
    def is_flag(self) -> bool:
        return self.metavar is None

    @property
    def shown_default(self) -> Any:
        """The default for a signature or a help text. It is None if it depends on other arguments."""
        return None if self.adapt else spelled(self.default)

    @property
    def description(self) -> str:
        """The help, with the default if there is one."""
        default = self.shown_default
        if default is None or default is False:
            return self.help
        return f"{self.help} Default: {default}."


def spelled(value: Any) -> Any:
    """Return a value in a form that JSON holds exactly, and that parses to the same: 3/2 as 1.5, 4/3 as "4/3"."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    if not isinstance(value, Fraction):
        return value
    if value.denominator == 1:
        return int(value)
    has_exact_decimals = Fraction(repr(float(value))) == value
    return float(value) if has_exact_decimals else str(value)


def as_given(name: str, value: Any) -> Any:
    """Accept any value. It is checked where it is used."""
    return value


def count(name: str, value: Any, least: int | None = 1) -> int:
    """Parse a whole number of at least `least`."""
    number = _number(value)
    is_whole = isinstance(number, Fraction) and number.denominator == 1
    if number is None or not is_whole or (least is not None and number < least):
        refuse(name, value, "a whole number" if least is None else f"a whole number of {least} or more")
    return max(-HUGE, min(int(number), HUGE))


def whole(least: int | None) -> Parse:
    """Return a parser of whole numbers of at least `least`, or with None of any size."""
    return lambda name, value: count(name, value, least)


def or_infinite(parse: Parse) -> Parse:
    """Return a parser that also takes 'inf'. That lifts the bound, and becomes None."""
    return lambda name, value: None if _number(value) == math.inf else parse(name, value)


def ratio(is_allowed: Callable[[Fraction], bool], allowed: str) -> Parse:
    """Return a parser of exact fractions, such as 1.5 or "4/3". `allowed` says in words what `is_allowed` tests."""

    def parse(name: str, value: Any) -> Fraction:
        number = _number(value)
        if isinstance(number, Fraction):
            number = number.limit_denominator(MAX_DENOMINATOR)
            if is_allowed(number):
                return number
        refuse(name, value, allowed)

    return parse


def items(value: Any) -> list[Any]:
    """Return the items of a list, or of a string such as "1, 2". Any other value is one item."""
    if isinstance(value, str):
        return [item.strip() for item in value.strip("[]() ").split(",")]
    return list(value) if hasattr(value, "__iter__") else [value]


def share(name: str, value: Any) -> float:
    """Parse a number from 0 to below 1."""
    number = _number(value)
    if not isinstance(number, Fraction) or not 0 <= number < 1:
        refuse(name, value, "a share from 0 to below 1, such as 0.5")
    return float(number)


def byte_count(name: str, value: str) -> int:
    """Parse a size such as "500MB". As in DuckDB, a GB is 1000^3 bytes and a GiB is 1024^3."""
    match = re.fullmatch(r"(?P<number>\d+\.?\d*) ?(?P<prefix>[kmgt])(?P<binary>i?)b?", str(value).strip().lower())
    if not match or not float(match["number"]):
        refuse(name, value, "a size such as 500MB or 2GiB")
    base = 1024 if match["binary"] else 1000
    power = "kmgt".index(match["prefix"]) + 1
    return int(float(match["number"]) * base**power)


def flag(name: str, value: Any) -> bool:
    """Parse true or false."""
    if not _is_boolean(value):
        refuse(name, value, "true or false")
    return bool(value)


def string(name: str, value: Any) -> str:
    """Parse a string or a path."""
    if not isinstance(value, str | os.PathLike):
        refuse(name, value, "a string")
    return str(os.fspath(value))


def choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    """Parse one of some words, in any case. None stands for the first of them."""
    if value is None:
        return allowed[0]
    if not isinstance(value, str) or value.lower() not in allowed:
        refuse(name, value, "one of " + ", ".join(map(repr, allowed)))
    return value.lower()


def alphabet_named(name: str, value: Any) -> str | None:
    """Parse the name of an alphabet. "auto" becomes None."""
    alphabet = choice(name, value, ("auto", *ALPHABETS))
    return None if alphabet == "auto" else alphabet


def thread_count(value: Any) -> int:
    """Parse a number of threads. None stands for all the cores that this process may use."""
    if value is not None:
        return count("threads", value)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def refuse(name: str, value: Any, allowed: str) -> NoReturn:
    """Raise the error for a bad value. `allowed` says what the parameter takes."""
    shown = repr(value) if isinstance(value, str) else str(value)
    # SQL reads `min_length = 3` as a comparison, and passes its result by position.
    hint = " In SQL, name an argument with := and not with =." if _is_boolean(value) else ""
    raise ArgumentError(f"${name} must be {{}}, not {{}}.{hint}", allowed, shown[:SHOWN_CHARACTERS])


def _number(value: Any) -> Fraction | float | None:
    """Return a number or its spelling as an exact fraction, or as a float if it is not finite.

    Return None for all else.
    """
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
    name="alphabet",
    parse=alphabet_named,
    default=None,
    help="text, dna, protein or words. Default: as the file or a column alphabet shows, or else text.",
    metavar="NAME",
)
THREADS = Parameter("threads", count, None, "The most threads to search on. Default: all cores.")
ROW_LIMIT = Parameter(
    name="max_rows",
    parse=whole(0),
    default=None,
    help="More rows are an error. Default: 100,000,000 if they are held, and none if they stream.",
)
