import base64
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.browser.conftest import printed, set_width
from tests.dosed import dose_groups
from tests.lab import Lab

pytestmark = pytest.mark.browser
PAGES = ("assessments/S9/report.html", "studies/many/report.html")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    lab, data = (
        Lab(tmp_path_factory.mktemp("assessed")),
        dose_groups(9).replace({"High": "<b>High</b> dose, by gavage"}),
    )
    lab.config["defaults"] = {"method": "asymptotic", "cluster": "study", "date": "start", "group": "group"}
    lab.config["defaults"] |= {"dose": "dose", "control": {"group": ["Vehicle", "Untreated"]}}
    many = pd.concat(data.assign(test=f"T{at}" if at else "W" * 150) for at in range(16))
    lab.add("many", many, type="continuous", formula="weight ~ (1|study)", by=["test", "sex"], backtest=True)
    mixes = pd.concat(data.assign(mix=mix) for mix in ("+S9", "-S9"))
    lab.add("mixes", mixes, type="continuous", formula="weight ~ (1|study)", by="mix")
    lab.add("tumours", data, type="binomial", events="tumour", alternative="upper").run()
    lab.predint("assess", "S9")
    return lab.results


def test_the_assessment_answers_in_order_and_its_links_lead_somewhere(browser, folder):
    browser.get((folder / PAGES[0]).as_uri())
    sections = [each.get_attribute("id") for each in browser.find_elements(By.TAG_NAME, "h2")]
    assert sections[:5] == ["control", "doses", "fragile", "warnings", "history"]
    assert "<b>High</b> dose" in browser.find_element(By.ID, "findings").text
    for link in browser.execute_script("return [...document.links].map(link => link.getAttribute('href'))"):
        assert (
            browser.find_elements(By.ID, link[1:])
            if link[0] == "#"
            else (folder / PAGES[0]).parent.joinpath(link).is_file()
        )


@pytest.mark.parametrize("page", PAGES)
def test_the_page_fits_a_phone_and_its_charts_can_be_read(browser, folder, page):
    set_width(browser, 360 + 15)
    browser.get((folder / page).as_uri())
    assert (
        browser.execute_script("const root = document.documentElement; return root.scrollWidth - root.clientWidth") == 0
    )
    images = browser.execute_script(
        "return [...document.images].map(each => [each.src, each.width, each.naturalWidth])"
    )
    assert len(images) >= 4
    for source, width, natural_width in images:
        svg = base64.b64decode(source.partition(",")[2]).decode()
        zoom = width / float(re.search(r'viewBox="0 0 ([\d.]+)', svg)[1])
        assert natural_width and zoom * min(map(float, re.findall(r'<text style="font[^"]*?([\d.]+)px', svg))) >= 11


def test_the_assessment_prints_on_a4_with_no_table_cut_off(browser, folder):
    browser.get((folder / PAGES[0]).as_uri())
    pdf = printed(browser)
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert {(round(float(width)), round(float(height))) for width, height in sizes} == {(595, 842)}
    set_width(browser, 673 + 15)  # the 178 mm between the margins
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    excess = browser.execute_script(
        "return [...document.querySelectorAll('.scroll')].map(a => a.scrollWidth - a.clientWidth)"
    )
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert max(excess) == 0


def test_the_index_leads_to_the_assessment(browser, folder):
    browser.get((folder / "index.html").as_uri())
    browser.find_element(By.LINK_TEXT, "S9").click()
    assert browser.current_url == (folder / PAGES[0]).as_uri()


@pytest.mark.parametrize("page", [*PAGES, "index.html"])
def test_a_phone_shows_every_verdict_and_number_without_scrolling_sideways(browser, folder, page):
    set_width(browser, 320 + 15)
    browser.get((folder / page).as_uri())
    browser.execute_script("document.querySelectorAll('details').forEach(each => each.open = true)")
    edges = browser.execute_script(
        "return [...document.querySelectorAll('td, .badge')].map(each => each.getBoundingClientRect().right)"
    )
    assert 0 < max(edges) <= 320


def test_a_stacked_table_labels_its_cells_and_is_a_table_again_on_a_wide_screen(browser, folder):
    set_width(browser, 320 + 15)
    browser.get((folder / PAGES[0]).as_uri())
    table = browser.find_element(By.CSS_SELECTOR, ".beside table")
    heads = [each.get_attribute("textContent") for each in table.find_elements(By.TAG_NAME, "th")]
    cells = table.find_elements(By.CSS_SELECTOR, "tbody tr:first-child td")
    assert [each.get_attribute("data-head") for each in cells[1:]] == [f"{head}:" for head in heads[1:]]
    set_width(browser, 1200)
    WebDriverWait(browser, 10).until(lambda _: table.find_element(By.TAG_NAME, "th").is_displayed())


def test_charts_are_saved_under_names_that_tell_plus_from_minus(browser, folder, tmp_path):
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    browser.get((folder / "studies/mixes/report.html").as_uri())
    for button in browser.find_elements(By.CSS_SELECTOR, "figure.chart .save button"):
        button.click()
    names = {f"mixes-{sign}-S9-chart.{ending}" for sign in ("plus", "minus") for ending in ("png", "svg")}
    WebDriverWait(browser, 30).until(lambda _: {path.name for path in tmp_path.iterdir()} == names)
    drawing = ElementTree.parse(tmp_path / "mixes-plus-S9-chart.svg")
    assert "+S9" in [each.text for each in drawing.iterfind("{*}text")]
    with Image.open(tmp_path / "mixes-minus-S9-chart.png") as pixels:
        assert pixels.width > 1500
        darkest, lightest = pixels.convert("L").getextrema()
        assert darkest < 60 and lightest == 255
