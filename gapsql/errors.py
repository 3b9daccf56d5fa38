"""The errors that users can mend, and messages that name parameters."""

import re
from typing import NamedTuple


class GapsqlError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""


class Spelling(NamedTuple):
    """How one front end writes a parameter, and a parameter with its value."""

    prefix: str
    between_words: str
    before_value: str

    def of(self, parameter: str) -> str:
        return self.prefix + parameter.replace("_", self.between_words)


PYTHON = Spelling("", "_", "=")
SQL = Spelling("", "_", " := ")
SHELL = Spelling("--", "-", " ")


class Message:
    """Text that names parameters, which each front end spells in its own way.

    In the template a parameter is `$name`, and one with a value is `$name=value`.
    Each `{}` takes one of the values, which are never respelled.
    """

    def __init__(self, template: str, *values: object) -> None:
        self.template, self.values = template, values

    def worded(self, spelling: Spelling) -> str:
        def spelled(match: re.Match[str]) -> str:
            return spelling.of(match[1]) + (spelling.before_value if match[2] else "")

        return re.sub(r"\$(\w+)(=?)", spelled, self.template).format(*self.values)

    def __str__(self) -> str:
        return self.worded(PYTHON)


class ArgumentError(GapsqlError):
    def __init__(self, template: str, *values: object) -> None:
        self.message = Message(template, *values)
        super().__init__(str(self.message))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.message.template, *self.message.values)
