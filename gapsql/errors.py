"""The errors that users can mend, and messages that name parameters.

An error's wording is for people, and no code reads it. Code tells errors apart by their classes.
"""

import re
import shlex
from collections.abc import Callable, Iterable
from typing import NamedTuple

# In a template: a parameter, perhaps with a value, or else the place for a value.
_FIELD = re.compile(r"\$(?P<parameter>\w+)(?:=(?P<value>\{\}|[\w.-]*\w))?|\{[^{}]*\}")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


class Spelling(NamedTuple):
    """How one front end writes a parameter, and a parameter with its value."""

    prefix: str
    between_words: str
    before_value: str
    switched_on: str  # what follows the name of a flag that is set
    quote: Callable[[str], str]
    shell_options: tuple[str, ...] = ()  # parameters that the user gives in the shell, though the others go into SQL

    def of(self, parameter: str, value: str | None = None) -> str:
        """Return a parameter, with its value if one is given, as the front end's user would type it."""
        if parameter in self.shell_options:
            return SHELL.of(parameter, value)
        name = self.prefix + parameter.replace("_", self.between_words)
        if value is None:
            return name
        if value == "true":
            return name + self.switched_on
        return name + self.before_value + (value if _NUMBER.fullmatch(value) else self.quote(value))


def _sql_literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


PYTHON = Spelling("", "_", "=", "=True", repr)
SQL = Spelling("", "_", " := ", " := true", _sql_literal)
SHELL = Spelling("--", "-", " ", "", shlex.quote)


class Message:
    """Text that names parameters, which each front end spells in its own way.

    In the template, `$name` is a parameter, `$name=value` is one with a value, and `$name=true` is a flag that is set.
    Each `{}` takes the next of the values, which may be a message too. A user's own text must go in as a value.

    >>> message = Message("{!r} is no table. Pass $input_format=text.", "a.txt")
    >>> message.worded(SHELL)
    "'a.txt' is no table. Pass --input-format text."
    >>> message.worded(SQL)
    "'a.txt' is no table. Pass input_format := 'text'."
    """

    def __init__(self, template: str, *values: object) -> None:
        self.template = template
        self.values = values

    @classmethod
    def of(cls, text: "Text") -> "Message":
        """Return a message as it is, and a string as a message that is never respelled."""
        return text if isinstance(text, Message) else cls("{}", text)

    @classmethod
    def joined(cls, separator: str, texts: Iterable["Text"]) -> "Message":
        texts = list(texts)
        return cls(separator.join(["{}"] * len(texts)), *texts)

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters that the message speaks of."""
        names = [field["parameter"] for field in _FIELD.finditer(self.template) if field["parameter"]]
        for value in self.values:
            if isinstance(value, Message):
                names += value.parameters
        return names

    def renamed(self, old: str, new: str) -> "Message":
        """Return the message for a caller that knows one of the parameters under another name."""
        template = re.sub(rf"\${old}\b", f"${new}", self.template)
        values = (value.renamed(old, new) if isinstance(value, Message) else value for value in self.values)
        return Message(template, *values)

    def worded(self, spelling: Spelling) -> str:
        values = (value.worded(spelling) if isinstance(value, Message) else value for value in self.values)

        def filled(field: re.Match[str]) -> str:
            if not field["parameter"]:
                return field[0].format(next(values))
            value = str(next(values)) if field["value"] == "{}" else field["value"]
            return spelling.of(field["parameter"], value)

        return _FIELD.sub(filled, self.template)

    def __str__(self) -> str:
        return self.worded(PYTHON)

    def __repr__(self) -> str:
        return repr(str(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and str(self) == str(other)

    def __add__(self, other: "Text") -> "Message":
        return Message("{}{}", self, other)

    def __radd__(self, other: str) -> "Message":
        return Message("{}{}", other, self)


Text = str | Message  # a string names no parameter


class GapsqlError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""

    def __init__(self, message: Text = "") -> None:
        self.message = Message.of(message)
        super().__init__(str(message))


class ArgumentError(GapsqlError):
    """An error that another argument mends. It takes the template and the values of a `Message`."""

    def __init__(self, template: str, *values: object) -> None:
        super().__init__(Message(template, *values))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.message.template, *self.message.values)


class TooManyRows(ArgumentError):
    """A search has more rows than its caller may hold."""
