"""The searches as functions on a text or a collection. Each gets its signature and its docstring from the catalogue."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import pyarrow as pa

from gapsql import searches
from gapsql.core import collections
from gapsql.core.calls import Arguments, on_collection, on_texts, parameters_of, values
from gapsql.core.columns import Column
from gapsql.core.search import Function, Search
from gapsql.notices import told_once
from gapsql.parameters import THREADS
from gapsql.searches.common import AGAINST


def _call_on_text(search: Search, arguments: Arguments) -> pa.Table:
    texts, is_one = collections.given(arguments["text"])
    return on_texts(search, texts, arguments, with_ids=not is_one)


def _call_for_value(search: Search, arguments: Arguments) -> Any:
    texts, is_one = collections.given(arguments["text"])
    found = values(search, texts, arguments)
    return found[0].as_py() if is_one else found


def _call_on_collection(search: Search, arguments: Arguments) -> pa.Table:
    ours, against = collections.collection(arguments["collection"], "collection"), arguments.get(AGAINST.name)
    return on_collection(
        search, ours, None if against is None else collections.collection(against, "against"), arguments
    )


_TEXTS = "a list or a column of texts, or a data frame with doc_id and text"
_FORMS = {  # the first parameter, its help, and the call
    Function.TEXT: ("text", f"A str, bytes or token ids. For {_TEXTS}, the rows begin with doc_id.", _call_on_text),
    Function.SCALAR: ("text", f"A str, bytes or token ids. For {_TEXTS}, the result is an array.", _call_for_value),
    Function.COLLECTION: ("collection", f"The documents: {_TEXTS}.", _call_on_collection),
}


def _python_function(search: Search, form: Function) -> Callable[..., Any]:
    first, first_help, call = _FORMS[form]
    positional = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = inspect.Signature(
        [
            inspect.Parameter(first, positional),
            *(inspect.Parameter(one.name, positional, default=one.shown_default) for one in parameters_of(search)),
            inspect.Parameter(THREADS.name, inspect.Parameter.KEYWORD_ONLY, default=None),
        ]
    )

    def function(*arguments: Any, **named: Any) -> Any:
        try:
            given = signature.bind(*arguments, **named).arguments
        except TypeError as error:
            raise TypeError(f"{search.name}(): {error}") from None
        with told_once():
            return call(search, given)

    described = [(first, first_help), *((one.name, one.description) for one in (*parameters_of(search), THREADS))]
    columns: Iterable[Column] = search.function_columns[-1:] if form is Function.SCALAR else search.function_columns
    result = "Returns:" if form is Function.SCALAR else "Returns a pyarrow.Table with the columns:"
    paragraphs = search.summary, textwrap.fill(search.details, 100), _listed("Parameters:", described)
    function.__doc__ = "\n\n".join([*paragraphs, _listed(result, ((one.name, one.help) for one in columns))])
    function.__name__ = function.__qualname__ = search.name
    function.__module__ = "gapsql"  # where pickle looks for it
    vars(function)["__signature__"] = signature
    return function


def _listed(heading: str, entries: Iterable[tuple[str, str]]) -> str:
    return "\n".join([heading, *(f"    {name}: {text}" for name, text in entries)])


FUNCTIONS = {name: _python_function(one, one.function) for name, one in searches.PUBLIC.items() if one.function}
