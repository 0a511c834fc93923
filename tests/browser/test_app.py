"""`predint app` in Chromium, from a file to a Word document."""

import json
import shutil
from urllib.parse import urlsplit

import pandas as pd
import pytest
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from predint_lib.config.load import load_config
from tests.app.cases import CONFIG, plates, served
from tests.browser.conftest import set_width
from tests.report.cases import word_rows, word_text
from tests.shared import ROOT

pytestmark = pytest.mark.browser

PATIENCE = 240  # seconds, for a run on a busy machine


class User:
    def __init__(self, browser, folder, downloads):
        self.browser, self.folder, self.downloads = browser, folder, downloads

    def until(self, condition):
        return WebDriverWait(self.browser, PATIENCE, 0.3, [WebDriverException]).until(lambda _: condition())

    def sees(self, words, where="main"):
        """Waits for them. Every page that the user sees must also fit a phone, and name all its fields."""
        self.until(lambda: words in self.browser.find_element(By.CSS_SELECTOR, where).text)
        set_width(self.browser, 360)
        assert self.browser.execute_script("return document.documentElement.scrollWidth <= innerWidth"), words
        set_width(self.browser, 1200)
        fields = "input:not([type=hidden]), select"
        unnamed = "(each) => !each.labels.length && !each.hasAttribute('aria-labelledby')"
        assert self.browser.execute_script(f"return [...document.querySelectorAll('{fields}')].filter({unnamed})") == []

    def find(self, words, question=""):
        within = f"//fieldset[contains(legend, '{question}')]" if question else ""
        kinds = "self::a or self::button or self::label or self::summary"
        return self.browser.find_element(By.XPATH, f"{within}//*[{kinds}][starts-with(normalize-space(), '{words}')]")

    def clicks(self, words, question=""):
        element = self.find(words, question)
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def chooses(self, field, path):
        self.browser.find_element(By.ID, field).send_keys(str(path))

    def drops(self, path):
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            self.browser.execute_cdp_cmd("Input.dispatchDragEvent", {"type": kind, "x": 600, "y": 300, "data": data})

    def downloads_word(self):
        self.clicks("Word document")
        path = self.until(lambda: next(self.downloads.glob("*.docx"), None))
        content = path.read_bytes()
        path.unlink()
        return content

    @property
    def studies(self):
        return list(load_config(self.folder / CONFIG).studies.values())


@pytest.fixture
def user(chromium, tmp_path):
    """In an empty project. No page may log an error, or ask for anything but the app's own addresses."""
    folder, downloads = tmp_path / "my läb", tmp_path / "downloads"
    chromium.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)})
    chromium.get("about:blank")
    for log in ("browser", "performance"):
        chromium.get_log(log)
    with served(folder) as (address, _):
        set_width(chromium, 1200)
        chromium.get(address)
        assert "token" not in chromium.current_url
        yield User(chromium, folder, downloads)
        chromium.get("about:blank")
    assert [entry for entry in chromium.get_log("browser") if "status of 400" not in entry["message"]] == []
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    asked = [urlsplit(each["params"]["request"]["url"]) for each in events if each["method"].endswith("WillBeSent")]
    assert {each.netloc for each in asked if each.scheme not in ("data", "blob")} == {urlsplit(address).netloc}


def test_a_dropped_workbook_becomes_an_assessment(user, tmp_path):
    (tmp_path / "notes.pdf").write_text("%PDF-1.4")
    user.chooses("files", tmp_path / "notes.pdf")
    user.sees("is a PDF document")
    with pd.ExcelWriter(workbook := tmp_path / "Ames.xlsx") as writer:
        pd.DataFrame({"Note": ["Simulated data"]}).to_excel(writer, sheet_name="Read me", index=False)
        plates().to_excel(writer, sheet_name="Plates", index=False, startrow=2)
    user.drops(workbook)
    user.sees("14 experiments, 84 plates of Vehicle control", "#sentence")

    # By keyboard: the effect shows at once, the focus stays, and a reload loses nothing.
    box = user.find("Test item", "is the control").find_element(By.TAG_NAME, "input")
    box.send_keys(Keys.SPACE)
    user.sees("252 plates", "#sentence")
    assert user.browser.switch_to.active_element.get_attribute("value") == "Test item"
    user.browser.refresh()
    user.sees("252 plates", "#sentence")
    assert len(user.browser.find_elements(By.CSS_SELECTOR, "tr.control")) > 30
    # An answer that is taken back before the server has replied.
    box = user.find("Test item", "is the control").find_element(By.TAG_NAME, "input")
    user.browser.execute_script("arguments[0].click(); arguments[0].click()", box)
    user.until(lambda: not user.browser.find_elements(By.CSS_SELECTOR, "[aria-busy]"))
    user.sees("252 plates", "#sentence")
    user.clicks("Test item", "is the control")
    user.sees("84 plates", "#sentence")
    user.find("That is right").send_keys(Keys.ENTER)
    user.sees("Not run yet")

    user.clicks("Assess")
    user.sees("Study, the latest first")
    Select(user.browser.find_element(By.NAME, "label")).select_by_value("AM-13")
    user.browser.find_element(By.CSS_SELECTOR, "button.primary").click()
    user.sees("The assessment is ready")
    text = word_text(user.downloads_word())
    assert all(words in text for words in ("AM-13", "TA98", "TA100", "Vehicle control"))


def test_a_long_table_becomes_a_report_and_a_document_with_its_exclusion(user):
    user.chooses("files", ROOT / "data/laboratory/simulated_chemistry.csv")
    user.sees("18 experiments", "#sentence")
    user.clicks("That is right")
    user.sees("Not run yet")
    Select(user.browser.find_element(By.NAME, "experiment")).select_by_value("SIM-09")
    user.browser.find_element(By.CSS_SELECTOR, ".long input").send_keys("Analyser out of calibration", Keys.ENTER)
    user.sees("Experiments in the history 18 17")
    user.clicks("Save this change")
    user.sees("from 17 experiments")
    user.clicks("Run")
    user.sees("The limits are up to date")

    # The report opens in a sandbox, where its script and its links work, but the app's cookie is out of reach.
    app = user.browser.current_window_handle
    user.clicks("Open the report")
    user.browser.switch_to.window(user.until(lambda: next(iter({*user.browser.window_handles} - {app}), None)))
    user.until(lambda: user.browser.find_elements(By.CSS_SELECTOR, "th button"))
    assert user.browser.execute_script("return origin") == "null"
    user.browser.find_element(By.CSS_SELECTOR, "a[href$='index.html']").click()
    user.until(lambda: user.browser.current_url.endswith("/results/index.html"))
    assert "simulated chemistry" in user.browser.find_element(By.TAG_NAME, "main").text
    user.browser.close()
    user.browser.switch_to.window(app)

    user.clicks("Word document and workbook")
    user.sees("The documents are ready")
    document = user.downloads_word()
    assert "Analyser out of calibration" in word_text(document)
    assert sum("ALT" in row and "17" in row for row in word_rows(document)) == 2


def test_a_send_folder_becomes_a_document(user, tmp_path):
    for study in sorted((ROOT / "data/send/simulated").iterdir())[:8]:
        shutil.copytree(study, tmp_path / "SEND archive" / study.name)
    user.chooses("folder", tmp_path / "SEND archive")
    user.sees("Which results should get limits?")
    user.clicks("Discard")
    user.sees("folder of SEND studies")
    user.drops(tmp_path / "SEND archive")
    user.sees("Which results should get limits?")
    for box in ("LB", "BW", "MI"):
        user.until(lambda: not user.browser.find_elements(By.CSS_SELECTOR, "[aria-busy]"))
        user.browser.find_element(By.CSS_SELECTOR, f"[name='question:domains'][value={box}]").send_keys(Keys.SPACE)
    user.clicks("That is right")
    user.sees("Not run yet")
    assert [(study.send, study.data) for study in user.studies] == [("OM", ["data/SEND archive"])]
    user.clicks("Run")
    user.sees("The limits are up to date")
    user.clicks("Word document and workbook")
    user.sees("The documents are ready")
    assert any("liver" in " ".join(row).casefold() and "8" in row for row in word_rows(user.downloads_word()))
