"""The report, in headless Chromium."""

import os

import pytest
from selenium import webdriver
from support import KINDS, SAMPLE, ask, cli

import gapsql

QUIET = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)


@pytest.fixture
def page(tool, tmp_path):
    """Report on a corpus, and give a function that lists a property of the page's elements."""
    options = webdriver.ChromeOptions()
    options.binary_location = tool("chromium")
    for flag in QUIET.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(tool("chromedriver"))) as browser:

        def page(corpus):
            cli("report", corpus, "-o", tmp_path / "report.html")
            browser.get((tmp_path / "report.html").as_uri())
            script = "return [...document.querySelectorAll(arguments[0])].map(element => element[arguments[1]])"
            return lambda selector, name="textContent": browser.execute_script(script, selector, name)

        yield page


def test_a_genome(page, tmp_path):
    gapsql.load(corpus := tmp_path / "c.duckdb", SAMPLE, alpha=3, kinds=KINDS)
    each = page(corpus)
    assert [width > 0 for width in each("img", "naturalWidth")] == [True] * 3
    assert all(source.startswith("data:") for source in each("[src], [href]", "src"))
    assert "GTTCACTGCCGTACAGGCAGCTTAGAAA" in set(each(".text .left")) & set(each(".text .right"))
    assert f"{ask(corpus, 'SELECT count(*) FROM runs')[0][0]:,}" in each("#summary td")
    assert "alpha := 3" in each("#bounds")[0]
    assert [bool(ask(corpus, sql)) for sql in each("details pre")] == [True] * 6


def test_text_stays_text(page, nasty):
    each, shown = page(nasty[0]), nasty[1].encode("unicode_escape").decode().replace("\\xe9", "é")
    assert each("script") == [] and each("title") == ["Repeats in c.duckdb"]
    assert shown in each("#repetitive td") and shown in each(".text .left")


def test_an_empty_corpus(page, tmp_path):
    (tmp_path / "nothing").mkdir()
    gapsql.load(corpus := f"{tmp_path}/c/", tmp_path / "nothing")
    each = page(corpus)
    assert each("img") == [] and each(".note").count("No repeats to show.") == 5
