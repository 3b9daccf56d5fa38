"""The errors that users can mend, and messages that name parameters."""

import re
from collections.abc import Callable


class GapsqlError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""


class Message:
    """Text that names parameters, which each front end spells in its own way.

    In the template a parameter is `$name`. Each `{}` takes one of the values, which are never respelled.
    """

    def __init__(self, template: str, *values: object) -> None:
        self.template, self.values = template, values

    def worded(self, spell: Callable[[str], str]) -> str:
        return re.sub(r"\$(\w+)", lambda match: spell(match[1]), self.template).format(*self.values)

    def __str__(self) -> str:
        return self.worded(str)


class ArgumentError(GapsqlError):
    def __init__(self, template: str, *values: object) -> None:
        self.message = Message(template, *values)
        super().__init__(str(self.message))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.message.template, *self.message.values)
