"""An error carries its parameters, and each front end spells them in its own way."""

import pickle

import duckdb
import pytest
from support import cli

import gapsql
from gapsql.errors import PYTHON, SHELL, SQL, ArgumentError, Message


def test_values_are_never_respelled():
    inner = Message("$skip_bad_records=true, or $max_gap={}", 5)
    message = "{a}: " + Message("{!r}: {} or $text_column={}.", "$x {}", inner, "it's")
    assert message.parameters == ["text_column", "skip_bad_records", "max_gap"]
    assert [message.worded(spelling) for spelling in (SHELL, PYTHON, SQL)] == [
        """{a}: '$x {}': --skip-bad-records, or --max-gap 5 or --text-column 'it'"'"'s'.""",
        """{a}: '$x {}': skip_bad_records=True, or max_gap=5 or text_column="it's".""",
        """{a}: '$x {}': skip_bad_records := true, or max_gap := 5 or text_column := 'it''s'.""",
    ]


def test_an_error_keeps_its_parameters_on_the_way_from_a_worker():
    for error in (ArgumentError("Pass $max_gap={}.", 5), gapsql.GapsqlError(Message("Pass $max_gap={}.", 5))):
        assert pickle.loads(pickle.dumps(error)).message.worded(SHELL) == "Pass --max-gap 5."


def test_each_front_end_names_the_way_out_as_its_user_writes_it(tmp_path, con):
    path = tmp_path / "two.csv"
    path.write_text("question,answer\nwhat is it that repeats,it is a word that repeats\n")
    shell = cli("find", "runs", path, check=False).stderr
    assert "--text-column" in shell and "--input-format text" in shell
    with pytest.raises(gapsql.GapsqlError, match="Pass text_column .* input_format='text'"):
        gapsql.find("runs", path)
    with pytest.raises(duckdb.Error, match="Pass text_column .* format := 'text'"):
        con.execute("FROM read_documents(?)", [str(path)]).fetchall()
