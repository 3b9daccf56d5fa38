"""What a command says on standard error, and how it spells parameters there."""

import logging
import re
import sys

from gapsql.errors import SHELL, GapsqlError, Message
from gapsql.output.terminal import visible
from gapsql.request.find import all_parameters
from gapsql.searches.stored import KINDS


class Messages(logging.Handler):
    """Each is said once, though the report reads its files several times."""

    def __init__(self) -> None:
        super().__init__()
        self.spell = SHELL  # `query` sets that of SQL
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.msg.worded(self.spell) if isinstance(record.msg, Message) else record.getMessage()
        if text not in self.said:
            self.said.add(text)
            say(text)

    def explained(self, error: Exception) -> str:
        if isinstance(error, GapsqlError):
            return error.message.worded(self.spell)
        text = str(error)
        if (missing := re.search(r'Referenced column "(\w+)"', text)) and missing[1] in all_parameters():
            return f"{text}\nTo pass {missing[1]} to a search, write := and not =."
        if table := re.search(r"Table with name (\w+) does not exist", text):
            if table[1] in KINDS:
                return f"No {table[1]} are stored here. Use `gapsql find {table[1]}`, or load with --kinds {table[1]}."
            if table[1] == "documents":
                return "This needs a corpus, with its table of documents. Make one with `gapsql load`."
        ours = re.search(r"(?:\bGapsqlError|\bArgumentError|'gapsql_find' failed): (.*)", text, re.DOTALL)
        return re.sub(r"\s+At:\n.*", "", ours[1], flags=re.DOTALL).strip() if ours else text


def say(message: str) -> None:
    print("\n".join(map(visible, message.split("\n"))), file=sys.stderr, flush=True)


messages = Messages()
