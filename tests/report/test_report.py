"""The report, in headless Chromium."""

import os
from contextlib import ExitStack
from functools import cache
from unittest import mock

import pyarrow as pa
import pytest
from selenium import webdriver
from support import KINDS, SAMPLE, SCORED, ask, cli, mirror, random_dna

import gapsql
from gapsql.documents import source
from gapsql.report import plain_copy, report

QUIET = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)


@pytest.fixture(scope="module")
def shared_browser():
    """Give a function that starts Chromium at its first call, and returns that one browser at every call."""
    with ExitStack() as stack:

        @cache
        def browser(chromium, chromedriver):
            options = webdriver.ChromeOptions()
            options.binary_location = chromium
            for flag in QUIET.split():
                options.add_argument(f"--{flag}")
            if os.geteuid() == 0:
                options.add_argument("--no-sandbox")
            return stack.enter_context(webdriver.Chrome(options, webdriver.ChromeService(chromedriver)))

        yield browser


@pytest.fixture
def page(shared_browser, tool, tmp_path):
    """Give a function that opens the report on a corpus.

    That returns another, which lists a property (by default the text) of the elements that a CSS selector picks.
    """
    browser = shared_browser(tool("chromium"), tool("chromedriver"))

    def page(corpus, *options):
        cli("report", corpus, *options, "-o", tmp_path / "report.html")
        browser.get((tmp_path / "report.html").as_uri())
        script = "return [...document.querySelectorAll(arguments[0])].map(element => element[arguments[1]])"
        return lambda selector, name="textContent": browser.execute_script(script, selector, name)

    return page


def test_a_genome(page, tmp_path):
    copy = random_dna(1000)
    (tmp_path / "more.fa").write_text(f">half\nN{copy}N{random_dna(1996, 1)}N{copy}N\n>turned\n{mirror(copy)}\n")
    gapsql.load(corpus := tmp_path / "c.duckdb", [SAMPLE, tmp_path / "more.fa"], alpha=3, kinds=KINDS + SCORED)
    each = page(corpus)
    assert [width > 0 for width in each("img", "naturalWidth")] == [True] * 2
    assert all(source.startswith("data:") for source in each("[src], [href]", "src"))
    assert "Direct repeats stand out" in each("#findings")[0]
    assert "GTTCACTGCCGTACAGGCAGCTTAGAAA" in each("#crispr td") and len(each("#chromosomes svg")) == 3
    assert each("#repetitive td")[:3] == ["half", "4,000", "50.0%"]
    assert each("#families td")[:6] == ["half", "2", "1,000", "3", "0", "2"]
    assert f"{ask(corpus, 'SELECT count(*) FROM runs')[0][0]:,}" in each("#summary td")
    assert "alpha := 3" in each("#bounds")[0]
    assert [bool(ask(corpus, sql)) for sql in each("details pre")] == [True] * 10


def test_chance_does_not_stand_out(page, tmp_path):
    (tmp_path / "noise.fa").write_text(f">noise\n{random_dna(100_000)}\n")
    gapsql.load(corpus := tmp_path / "c.duckdb", tmp_path / "noise.fa")
    assert [text[:31] for text in page(corpus)("#findings li")] == ["No repeats nearby stand out fro"]


def test_a_collection_of_texts(page, tmp_path):
    footer = "Subscribe to our newsletter to hear about new recipes every single week"
    texts = [" ".join(f"word{number}x{i}" for i in range(40)) + f" {footer}" for number in range(5)]
    gapsql.load(corpus := tmp_path / "c.duckdb", pa.table({"name": list("abcdefg"), "text": texts + texts[:1] * 2}))
    each = page(corpus)
    assert each("#passages .text") == [footer] and "In 7 documents" in each("#passages h3")[0]
    assert each("#worst h3 span:first-child") == list("fbcde")
    words = {*" ".join(texts).split(), "…"}
    assert all(set(excerpt.split()) <= words for excerpt in each("#worst .text") + each("#worst mark"))
    assert each("#thresholds td")[6:8] == ["--drop-over 0.5", "2"]
    assert [bool(ask(corpus, sql)) for sql in each("details pre")[1:]] == [True, True, True, False, True]


def test_a_loop_leads_the_documents_that_repeat_themselves(page, tmp_path):
    prose = " ".join(f"word{i}" for i in range(99))
    texts = {"a": prose, "copy": prose, "half": f"{prose} and {prose[:200]}", "spam": "Buy cheap pans now! " * 30}
    gapsql.load(corpus := tmp_path / "c.duckdb", pa.table({"name": list(texts), "text": list(texts.values())}))
    assert page(corpus)("#loops h3 span:first-child") == ["spam", "half"]


def test_text_stays_text(page, nasty):
    each, shown = page(nasty[0]), nasty[1].encode("unicode_escape").decode().replace("\\xe9", "é")
    assert each("script") == [] and each("title") == ["Repeats in c.duckdb"]
    assert shown in each("#passages h3")[0] and '<script>document.title="x"</script>' in each("#worst mark")[0]


def test_an_empty_corpus(page, tmp_path):
    (tmp_path / "nothing").mkdir()
    gapsql.load(corpus := f"{tmp_path}/c/", tmp_path / "nothing")
    each = page(corpus)
    assert each("img") == [] and each("#findings li") == ["There is no text here."]


def test_files_need_no_corpus(page):
    each = page(SAMPLE)
    assert "GTTCACTGCCGTACAGGCAGCTTAGAAA" in each("#crispr td") and each("#summary") == []
    assert gapsql.connect().execute(each("#loci + details pre")[0]).fetchall()[0][2:4] == (49271, 49452)


def test_features_name_the_genes(page, tmp_path):
    (tmp_path / "f.bed").write_text("NC_008253.1:900001-1000000\t49000\t50000\t<b>ftsK\n")
    each = page(SAMPLE, "--features", tmp_path / "f.bed")
    assert each("#loci td:last-child")[0] == "<b>ftsK" and each("#crispr td:last-child") == ["–"]


def test_a_pipe_is_reported_on(tmp_path):
    cli("report", "-", "--alphabet", "protein", "-o", tmp_path / "r.html", input=f">a\n{random_dna(999)}\n")
    assert "999 residues" in (tmp_path / "r.html").read_text()


def test_sequences_are_read_once_and_give_the_same_page_without_room_for_a_copy(tmp_path):
    (tmp_path / "more.fa").write_text(f">a\n{random_dna(500) * 2}\n")
    paths, pages = [str(SAMPLE), str(tmp_path / "more.fa")], []
    for share, is_once in ((0.5, True), (0, False)):
        with (
            mock.patch.object(plain_copy, "DISK_SHARE", share),
            mock.patch.object(source, "read", wraps=source.read) as read,
        ):
            report(paths, [], {}, tmp_path / "r.html")
        assert (read.call_count == len(paths)) == is_once
        pages.append((tmp_path / "r.html").read_text())
    assert pages[0] == pages[1]
