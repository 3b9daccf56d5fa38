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


def test_query_spells_its_own_options_for_the_shell_and_a_functions_for_sql(tmp_path):
    (tmp_path / "a.fa").write_text(">chr\nacgtTCACACACACACACACACAG\n")
    (tmp_path / "two.csv").write_text("question,answer\nwhat is it that repeats,it is a word that repeats\n")
    gapsql.load(tmp_path / "c.duckdb", tmp_path / "a.fa")

    def said(*arguments):
        return cli("query", "c.duckdb", *arguments, cwd=tmp_path, check=None).stderr

    assert "--keep-mask keeps an earlier mask" in said("FROM runs", "-o", "masked.fa")
    assert "--keep-mask keeps an earlier mask" in said("--recipe", "runs", "-o", "masked.fa")
    assert "Pass --format fasta, or end the name of --output in .fa" in said("FROM runs", "--keep-mask")
    assert "format := 'text'" in said("FROM read_documents('two.csv')")


@pytest.mark.parametrize("log", ["log.xlsx", "log.bed", "log.paf", "log.bedgraph"])
def test_a_log_with_a_wrong_ending_is_refused_in_the_words_of_each_front_end(tmp_path, log):
    (tmp_path / "a.txt").write_text("some words")
    assert "--log is a table" in cli("dedup", "a.txt", "--dry-run", "--log", log, cwd=tmp_path, check=False).stderr
    with pytest.raises(gapsql.GapsqlError, match="^log is a table"):
        gapsql.dedup(tmp_path / "a.txt", dry_run=True, log=tmp_path / log)
