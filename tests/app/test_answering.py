"""From an upload through the questions to a config."""

import io
import re
import shutil
from pathlib import Path
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZIP_LZMA

import pandas as pd
import pytest

from predint_lib.app import files
from predint_lib.config.load import load_config
from predint_lib.drafting.interview import interview
from predint_lib.drafting.writing import config_text
from predint_lib.errors import InputError
from tests.app.cases import BY_HAND, CONFIG, Visitor, plates, zipped
from tests.lab import weights
from tests.shared import ROOT

PLATES = plates().to_csv(index=False)
WEIGHTS = weights().to_csv(index=False)


def only_study():
    (study,) = load_config(CONFIG).studies.values()
    return study


def test_the_proposals_are_shown_with_their_effect_and_saved_only_when_agreed(visitor):
    page = visitor.upload({"Ames plates.csv": PLATES})
    assert "14 experiments, 84 plates of Vehicle control" in page.text
    assert "2 control AM-01 2019-01-10 TA98 Vehicle control" in page.text
    assert page.html.count('class="mean"') == 2 * 14
    assert not CONFIG.exists()
    page = visitor.press(page, "That is right", title="Our Ames test")
    study = only_study()
    assert (study.title, study.data, study.unconfirmed) == ("Our Ames test", ["data/Ames plates.csv"], False)
    assert (study.cluster, study.by, study.control) == ("Experiment", ["Strain"], {"Group": ["Vehicle control"]})
    assert (study.method, study.max_loss) == ("auto", 0.05)
    visitor.press(page, "Undo")
    assert not CONFIG.exists()


def test_answers_outlive_a_bad_file_and_the_server(visitor):
    page = visitor.upload({"a.csv": PLATES})
    both = {"question:controls:Group": ["Vehicle control", "Test item"]}
    assert "252 plates" in visitor.press(page, "Show what follows", **both).text
    assert "cannot be read" in visitor.upload({"b.pdf": "%PDF-1.4"}).text
    Path("data/a.csv").rename("away.csv")
    assert "Your answers about “a” are kept" in visitor.get(page.path).text
    Path("away.csv").rename("data/a.csv")
    restarted = Visitor()
    assert "not finished" in restarted.get("/").text
    assert "252 plates" in restarted.get(page.path).text


def test_two_tabs_keep_each_others_answers_and_save_nothing_unseen(visitor):
    first = second = visitor.upload({"a.csv": PLATES})
    visitor.press(first, "Show what follows", **{"question:apart": []})
    second = visitor.press(second, "That is right", **{"question:positives:Group": []})
    assert ("have changed since you last saw them" in second.text, CONFIG.exists()) == (True, False)
    visitor.press(second, "That is right")
    assert (only_study().by, only_study().positive) == (None, None)


def test_what_the_data_cannot_tell_must_be_answered(visitor):
    means = pd.DataFrame({"study": range(8), "n": 10, "weight": [f"{41 + at % 3}.{at} ± 4.1" for at in range(8)]})
    page = visitor.press(visitor.upload({"means.csv": means.to_csv(index=False)}), "That is right")
    assert ("Needs your answer" in page.text, "an SD or an SE" in page.text, CONFIG.exists()) == (True, True, False)
    page = visitor.press(page, "Show what follows", **{"question:spread_kind:weight": "se"})
    visitor.press(page, "That is right")
    assert only_study().spread == "se"


def test_an_unattended_draft_is_finished_here_wherever_its_data_lie(visitor, tmp_path):
    rows = [(at // 3, at % 3 + 1, 10, f"{41 + at % 5}.{at % 10} ± 4.1") for at in range(24)]
    pd.DataFrame(rows, columns=["study", "group", "n", "weight"]).to_csv(data := tmp_path / "means.csv", index=False)
    CONFIG.parent.mkdir()
    CONFIG.write_text(draft := config_text(interview(str(data)), confirmed=False))
    assert draft.count("UNDECIDED:") == 2
    page = visitor.press(visitor.get("/"), "Answer the questions")
    answers = {"question:spread_kind:weight": "sd", "question:controls:group": "1"}
    page = visitor.press(visitor.press(page, "Show what follows", **answers), "That is right")
    assert (only_study().control, only_study().unconfirmed) == ({"group": ["1"]}, False)
    visitor.press(page, "Undo")
    assert CONFIG.read_text() == draft


@pytest.mark.parametrize(
    ("upload", "message"),
    [
        ({"a.pdf": "%PDF-1.4"}, "is a PDF document"),
        ({"a.csv": ""}, "a.csv"),
        ({"a.xlsx": b"PK\x03\x04 cut short"}, "damaged"),
        ({"a.zip": zipped({"a.csv": WEIGHTS})[:-30]}, "damaged"),
        ({"a.zip": zipped({})}, "no data file"),
        ({".DS_Store": "x"}, "no data file"),
        ({}, "No file was chosen"),
    ],
)
def test_a_bad_file_gets_a_plain_message_and_is_not_kept(visitor, upload, message):
    page = visitor.upload(upload)
    assert (page.status, message in page.text, "Drop your control data" in page.text) == (400, True, True)
    assert list(Path("data").rglob("*.*")) == []


@pytest.mark.parametrize("compression", [ZIP_DEFLATED, ZIP_BZIP2, ZIP_LZMA])
def test_damage_anywhere_in_an_archive_is_refused_or_harmless(visitor, compression):
    whole, refused = zipped({"a.csv": WEIGHTS[:200]}, compression), 0
    for at in range(0, len(whole), 3):
        damaged = io.BytesIO(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        try:
            assert files.receive([("a.zip", damaged)], [])[0].read_text() == WEIGHTS[:200]
        except InputError:
            refused += 1
    assert refused > 30


def test_several_files_a_folder_and_an_archive_become_one_table(visitor):
    old, new = (part.to_csv(index=False) for _, part in weights().groupby(weights()["start"] > "2014"))
    uploads = {
        "data/files": {"old.csv": old, "new.csv": new},
        "data/lab": {"lab/old.csv": old, "lab/2014/new.csv": new, "lab/~$old.xlsx": "lock"},
        "data/all": {"all.zip": zipped({"old.csv": old, "new.csv": new, "__MACOSX/._old.csv": "x"})},
    }
    for place, upload in uploads.items():
        page = visitor.upload(upload)
        assert "12 experiments" in page.text
        assert f"from {place}" in visitor.press(page, "That is right").text


def test_an_upload_overwrites_nothing_and_joins_no_other_study(by_hand):
    by_hand.upload({"weights.csv": Path("data/weights.csv").read_bytes()})
    assert len(list(Path("data").rglob("*.csv"))) == 1
    by_hand.upload({"weights.csv": PLATES})
    assert (len(list(Path("data").rglob("*.csv"))), Path("data/weights.csv").read_text()) == (2, WEIGHTS)
    for number, data in enumerate(["data", "data/*.csv", '"**/*.csv"', "."]):
        CONFIG.write_text(BY_HAND.replace("data/weights.csv", data))
        before = only_study().files
        assert "A few questions" in by_hand.upload({f"more{number}.csv": PLATES}).text
        assert only_study().files == before


def test_the_defaults_of_a_hand_written_config_do_not_change_what_was_agreed(by_hand):
    CONFIG.write_text(written := BY_HAND.replace("defaults:\n", "defaults:\n  where: {sex: F}\n"))
    by_hand.press(by_hand.upload({"weights.csv": WEIGHTS}), "That is right")
    added = load_config(CONFIG).studies["weights_2"]
    assert (added.where, added.nboot, added.method) == (None, 1000, "auto")
    assert CONFIG.read_text().startswith(written)


def test_send_studies_in_the_project_are_offered_as_one_source(visitor):
    for study in sorted((ROOT / "data/send/simulated").iterdir())[:5]:
        shutil.copytree(study, Path("archive of studies", study.name))
    page = visitor.get("/")
    assert "archive of studies · folder of SEND studies" in page.text
    page = visitor.press(page, "Use archive of studies")
    page = visitor.press(page, "Show what follows", **{"question:domains": ["BW", "OM"]})
    visitor.press(page, "That is right")
    assert sorted(study.send for study in load_config(CONFIG).studies.values()) == ["BW", "OM"]


def test_reopened_questions_change_only_what_was_answered(by_hand):
    page = by_hand.press(by_hand.get("/data/weights"), "Reopen the questions")
    assert by_hand.press(page, "See what changes").path == "/data/weights"
    assert CONFIG.read_text() == BY_HAND
    page = by_hand.press(by_hand.get("/data/weights"), "Reopen the questions")
    chosen = {"setting:window": "6", "setting:alpha": "2", "setting:alternative": "1", "setting:method": "0"}
    review = by_hand.press(page, "See what changes", **chosen)
    assert ("Experiments in the history 12 10" in review.text, CONFIG.read_text()) == (True, BY_HAND)
    by_hand.press(review, "Save this change")
    added = "    window: {last: 10}\n    alpha: 0.01\n    alternative: upper\n    method: auto\n"
    assert CONFIG.read_text() == BY_HAND + added
    assert "not finished" not in by_hand.get("/").text


def test_agreeing_to_a_draft_confirms_it_and_keeps_settings_that_are_not_offered(by_hand):
    own = BY_HAND + "    alpha: 0.025\n    window: {since: 2010-01-01}\n"
    CONFIG.write_text(own + "    unconfirmed: true\n")
    page = by_hand.press(by_hand.get("/data/weights"), "Check the answers")
    assert "97.5%" in page.text and "since 2010-01-01" in page.text
    by_hand.press(by_hand.press(page, "See what changes"), "Save this change")
    assert CONFIG.read_text() == own


def test_each_example_is_added_once(visitor):
    names = re.findall(r'action="/examples/(\w+)"', visitor.get("/").html)
    assert len(names) >= 3
    for name in (*names, names[0]):
        visitor.post(f"/examples/{name}")
    studies = load_config(CONFIG).studies
    assert len({study.title for study in studies.values()}) == len(studies) >= len(names)
    assert all("simulated" in study.title and Path(study.data[0]).is_file() for study in studies.values())
    assert "A history of" in visitor.get(f"/data/{next(iter(studies))}").text
