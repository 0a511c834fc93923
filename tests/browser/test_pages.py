import base64
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from predint_lib.report.series import ShownSeries
from predint_lib.report.study import front_page
from tests.browser.conftest import printed, set_width, sheets_of
from tests.report.cases import AWKWARD, case

pytestmark = pytest.mark.browser


def pages_of(results):
    return {results / "index.html", *(results / "studies").rglob("*.html")}


def column(browser, position):
    cells = browser.find_elements(By.CSS_SELECTOR, f"#series tbody tr:not([hidden]) td:nth-child({position})")
    return [cell.text for cell in cells]


def test_every_link_leads_somewhere_and_every_page_is_reached(browser, results):
    waiting, seen = [(results / "index.html").as_uri()], set()
    while waiting:
        if (url := waiting.pop()) in seen:
            continue
        seen.add(url)
        path = Path(url2pathname(urlsplit(url).path))
        assert url.startswith("file:") and path.is_file(), url
        if path.suffix == ".html":
            browser.get(url)
            assert bool(browser.find_elements(By.CSS_SELECTOR, ":target")) == ("#" in url), url
            assert browser.execute_script("return [...document.images].every(image => image.naturalWidth > 0)"), url
            waiting += browser.execute_script("return [...document.links].map(link => link.href)")
    assert {Path(url2pathname(urlsplit(url).path)) for url in seen} >= pages_of(results)
    assert len(pages_of(results)) == 1 + 6 + 20


def test_a_value_outside_is_one_click_from_the_index(browser, results):
    browser.get((results / "index.html").as_uri())
    assert "Verdict changed" in browser.find_element(By.ID, "changes").text
    browser.find_element(By.ID, "outside").find_element(By.PARTIAL_LINK_TEXT, "T5").click()
    assert "lies above the upper limit" in browser.find_element(By.CLASS_NAME, "box").text
    browser.find_element(By.LINK_TEXT, "All series of this study").click()
    assert browser.find_element(By.TAG_NAME, "h1").text == "<b>Many</b>"
    assert column(browser, 1)[0] == "T5"


def test_search_finds_labels_as_typed(browser, results):
    browser.get((results / "studies/many/report.html").as_uri())
    box = browser.find_element(By.CSS_SELECTOR, "input[type=search]")
    for typed, found in [
        *((label, label) for label in AWKWARD),
        ("μG/dl", "µg/dL"),
        ("outside t5", "T5"),
        ("test=T7", "T7"),
        ("skipped", "T11"),
    ]:
        box.send_keys(typed)
        assert column(browser, 1) == [found]
        assert browser.find_element(By.TAG_NAME, "output").text.startswith("1 of 20")
        box.send_keys(Keys.BACKSPACE * len(typed))
    assert len(column(browser, 1)) == 20


def test_columns_sort_both_ways_and_numbers_as_numbers(browser, results):
    browser.get((results / "studies/many/report.html").as_uri())
    series, _, limits, *_ = browser.find_elements(By.CSS_SELECTOR, "#series th button")
    series.click()
    assert [name for name in column(browser, 1) if name.startswith("T")] == [f"T{n}" for n in range(12)]
    for is_descending in (False, True):
        limits.click()
        *filled, empty = column(browser, 3)
        lower = [float(text.partition("%")[0]) for text in filled]
        assert lower == sorted(lower, reverse=is_descending)
        assert min(lower) < 10 < max(lower)
        assert empty == ""


@pytest.mark.parametrize("width", [320, 768])
def test_no_page_is_wider_than_a_small_screen(browser, results, width):
    set_width(browser, width)
    for page in pages_of(results):
        browser.get(page.as_uri())
        browser.execute_script("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert (
            browser.execute_script("const root = document.documentElement; return root.scrollWidth - root.clientWidth")
            == 0
        ), page


def test_a_report_prints_on_a4_with_nothing_folded_away(browser, results):
    browser.get((results / "studies/means/report.html").as_uri())
    browser.execute_script(
        "const details = document.querySelector('details'); details.open = false;"
        "addEventListener('beforeprint', () => window.isOpenOnPaper = details.open)"
    )
    pdf = printed(browser)
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert {(round(float(width)), round(float(height))) for width, height in sizes} == {(595, 842)}
    assert len(sizes) <= 4
    assert browser.execute_script("return window.isOpenOnPaper")


def test_a_table_of_thousands_shows_its_first_rows_and_searches_and_sorts_them_all(browser, tmp_path):
    report = case("judged")
    line = ShownSeries(report.glossary, report.results[0]).line
    lines = [replace(line, label=f"test=T{number}x", history=number) for number in range(3000)]
    (page := tmp_path / "report.html").write_bytes(front_page(report, lines))
    browser.get(page.as_uri())

    def shown():
        return browser.execute_script("return [...series.tBodies[0].rows].map(row => row.cells[0].innerText)")

    assert len(shown()) == 200
    browser.find_element(By.CLASS_NAME, "more").click()
    assert len(shown()) == 800
    for _ in range(2):
        browser.find_elements(By.CSS_SELECTOR, "#series th button")[3].click()
    assert shown()[0] == "T2999x"
    browser.find_element(By.CSS_SELECTOR, "input[type=search]").send_keys("t1500x")
    assert shown() == ["T1500x"]


def test_chart_text_is_readable_on_a_phone(browser, results):
    set_width(browser, 360 + 15)  # a phone gives no room to a scroll bar
    browser.get((results / "studies/means/report.html").as_uri())
    for image in browser.find_elements(By.TAG_NAME, "img"):
        svg = base64.b64decode(image.get_attribute("src").partition(",")[2]).decode()
        zoom = image.size["width"] / float(re.search(r'viewBox="0 0 ([\d.]+)', svg)[1])
        assert zoom * min(map(float, re.findall(r'<text style="font[^"]*?([\d.]+)px', svg))) >= 11


def found_by(browser, typed):
    box = browser.find_element(By.CSS_SELECTOR, "#find input")
    box.send_keys(Keys.BACKSPACE * len(box.get_attribute("value")), typed)
    return browser.find_elements(By.CSS_SELECTOR, "#found a")


def test_the_index_finds_an_endpoint_in_any_study(browser, results):
    browser.get((results / "index.html").as_uri())
    for label in AWKWARD:
        assert label in found_by(browser, label)[0].text
    assert len(found_by(browser, "<b>")) == 20 + 1, "all series of the study with that title, and one of another"
    assert [link.text for link in found_by(browser, "t1 many")] == ["T1", "T10", "T11"]
    assert not found_by(browser, "nowhere")
    assert browser.find_element(By.TAG_NAME, "output").text.startswith("0 of ")
    (link,) = found_by(browser, "T5")
    assert "Outside" in browser.find_element(By.ID, "found").text
    link.click()
    assert browser.find_element(By.TAG_NAME, "h1").text == "T5"


def test_paper_gets_the_warnings_without_their_config_lines(browser, results):
    browser.get((results / "studies/left_out/report.html").as_uri())
    hints = [each.text for each in browser.find_elements(By.CSS_SELECTOR, ".box .hint code")]
    warning = browser.find_element(By.CSS_SELECTOR, ".box.warn p").text.partition(".")[0]
    paper = " ".join(sheets_of(printed(browser)))
    assert hints and "nboot: 1000" in browser.find_element(By.TAG_NAME, "body").text
    assert warning in paper and "SHA-256" in paper and "numpy" in paper
    assert not any(text in paper for text in (*hints, "Save as", "nboot:"))


def test_paper_gets_every_row_of_a_long_table_and_no_row_is_split(browser, tmp_path):
    report = case("judged")
    line = ShownSeries(report.glossary, report.results[0]).line
    label = "test=start{0}x " + "of a name that runs over several lines " * 4 + "end{0}x"
    lines = [replace(line, label=label.format(number), controls=[]) for number in range(230)]
    (page := tmp_path / "report.html").write_bytes(front_page(report, lines))
    browser.get(page.as_uri())
    starts, ends = (
        [re.findall(rf"{word}(\d+)x", sheet) for sheet in sheets_of(printed(browser))] for word in ("start", "end")
    )
    assert starts == ends
    assert sum(map(len, starts)) == 230
