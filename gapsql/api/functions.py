"""The searches as Python functions, such as `gapsql.runs(text)`. Each is made from its search's record."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pyarrow as pa

from gapsql import searches
from gapsql.core import calls
from gapsql.core.calls import Arguments
from gapsql.core.search import Function, Search
from gapsql.documents import collections
from gapsql.notices import told_once
from gapsql.parameters import THREADS
from gapsql.searches.common import AGAINST

DOCSTRING_WIDTH = 100


def _call_on_text(search: Search, arguments: Arguments) -> pa.Table:
    texts, is_one_text = collections.given(arguments["text"])
    return calls.on_texts(search, texts, arguments, with_ids=not is_one_text)


def _call_for_value(search: Search, arguments: Arguments) -> Any:
    texts, is_one_text = collections.given(arguments["text"])
    values = calls.values(search, texts, arguments)
    return values[0].as_py() if is_one_text else values


def _call_on_collection(search: Search, arguments: Arguments) -> pa.Table:
    collection = collections.collection(arguments["collection"], "collection")
    against = arguments.get(AGAINST.name)
    if against is not None:
        against = collections.collection(against, AGAINST.name)
    return calls.on_collection(search, collection, against, arguments)


class _Form(NamedTuple):
    """One kind of function: its first parameter, that parameter's help, and the code that runs it."""

    first: str
    first_help: str
    call: Callable[[Search, Arguments], Any]


_TEXTS = "a list or a column of texts, or a data frame with doc_id and text"
_FORMS = {
    Function.TEXT: _Form(
        "text", f"A str, bytes or token ids. For {_TEXTS}, the rows begin with doc_id.", _call_on_text
    ),
    Function.SCALAR: _Form(
        "text", f"A str, bytes or token ids. For {_TEXTS}, the result is an array.", _call_for_value
    ),
    Function.COLLECTION: _Form("collection", f"The documents: {_TEXTS}.", _call_on_collection),
}


def _python_function(search: Search, form: _Form) -> Callable[..., Any]:
    """Make a function that looks as if it had been written by hand, with a name, a signature and a docstring."""
    signature = _signature(search, form)

    def function(*positional: Any, **named: Any) -> Any:
        try:
            arguments = signature.bind(*positional, **named).arguments
        except TypeError as error:
            raise TypeError(f"{search.name}(): {error}") from None
        with told_once():
            return form.call(search, arguments)

    function.__doc__ = _docstring(search, form)
    function.__name__ = function.__qualname__ = search.name
    function.__module__ = "gapsql"  # where pickle looks for it
    vars(function)["__signature__"] = signature
    return function


def _signature(search: Search, form: _Form) -> inspect.Signature:
    by_position = inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters = [inspect.Parameter(form.first, by_position)]
    for parameter in calls.parameters_of(search):
        parameters.append(inspect.Parameter(parameter.name, by_position, default=parameter.shown_default))
    parameters.append(inspect.Parameter(THREADS.name, inspect.Parameter.KEYWORD_ONLY, default=None))
    return inspect.Signature(parameters)


def _docstring(search: Search, form: _Form) -> str:
    """Write the docstring of a search's Python function from the search's record."""
    parameters = [(form.first, form.first_help)]
    parameters += [(parameter.name, parameter.description) for parameter in (*calls.parameters_of(search), THREADS)]
    columns = [(column.name, column.help) for column in search.function_columns]
    if search.function is Function.SCALAR:
        result = _listed("Returns:", columns[-1:])
    else:
        result = _listed("Returns a pyarrow.Table with the columns:", columns)
    details = textwrap.fill(search.details, DOCSTRING_WIDTH)
    return "\n\n".join([search.summary, details, _listed("Parameters:", parameters), result])


def _listed(heading: str, entries: Iterable[tuple[str, str]]) -> str:
    return "\n".join([heading, *(f"    {name}: {text}" for name, text in entries)])


FUNCTIONS = {
    name: _python_function(search, _FORMS[search.function])
    for name, search in searches.PUBLIC.items()
    if search.function
}
