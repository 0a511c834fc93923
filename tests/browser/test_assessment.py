import base64
import re

import pandas as pd
import pytest
from selenium.webdriver.common.by import By

from tests.browser.conftest import set_width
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
    lab.add("tumours", data, type="binomial", events="tumour", alternative="upper").run()
    lab.predint("assess", "S9")
    return lab.results


def test_the_assessment_answers_in_order_and_its_links_lead_somewhere(browser, folder):
    browser.get((folder / PAGES[0]).as_uri())
    assert [each.get_attribute("id") for each in browser.find_elements(By.TAG_NAME, "h2")] == [
        "control",
        "doses",
        "history",
    ]
    assert "<b>High</b> dose" in browser.find_element(By.ID, "findings").text
    for link in browser.execute_script("return [...document.links].map(link => link.getAttribute('href'))"):
        assert (
            browser.find_elements(By.ID, link[1:]) if link[0] == "#" else (folder / PAGES[0]).with_name(link).is_file()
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
    pdf = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})["data"])
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert {(round(float(width)), round(float(height))) for width, height in sizes} == {(595, 842)}
    set_width(browser, 673 + 15)  # the 178 mm between the margins
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    excess = browser.execute_script(
        "return [...document.querySelectorAll('.scroll')].map(a => a.scrollWidth - a.clientWidth)"
    )
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert max(excess) == 0
