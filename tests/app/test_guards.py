"""Who is let in, and that nothing outside the project is read, served or written."""

import stat
from pathlib import Path
from zipfile import ZipInfo

import pytest

from predint_lib.app import files, history, project
from predint_lib.app.server import create_app
from predint_lib.common.fixes import Edit
from predint_lib.config import edit
from predint_lib.errors import InputError
from tests.app.cases import ADDRESS, BY_HAND, CONFIG, PORT, TOKEN, zipped
from tests.lab import weights

TABLE = weights().to_csv(index=False)


@pytest.fixture
def outside(lab):
    """A folder beside the project, with a table in it."""
    folder = lab.folder.parent / "outside"
    folder.mkdir()
    (folder / "private.csv").write_text(TABLE)
    yield folder
    assert [path.name for path in folder.iterdir()] == ["private.csv"]
    assert sorted(path.name for path in folder.parent.iterdir()) == sorted([lab.folder.name, "outside"])


def data_files():
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file() and path.parts[0] != ".predint")


def test_every_page_needs_the_token(by_hand):
    stranger = by_hand.app.test_client()
    rules = [rule for rule in by_hand.app.url_map.iter_rules() if rule.endpoint != "static"]
    assert len(rules) > 20
    for rule in rules:
        values = {"name": "weights", "key": "exclude", "path": "index.html", "number": 1, "position": 0}
        path = rule.build(values, append_unknown=False)[1]
        for method in rule.methods:
            answer = stranger.open(path, method=method, base_url=ADDRESS, query_string={"token": "wrong-µ"})
            assert answer.status_code == 403
            assert Path.cwd().name not in answer.text


def test_the_token_becomes_a_cookie_that_no_script_can_read(visitor):
    answer = visitor.app.test_client().get("/", base_url=ADDRESS, query_string={"token": TOKEN})
    assert (answer.status_code, TOKEN in answer.text) == (200, False)
    assert {"HttpOnly", "SameSite=Lax"} <= set(answer.headers["Set-Cookie"].split("; "))


def test_the_ticket_for_the_browser_works_once(visitor):
    app = create_app(TOKEN, PORT, "ticket")
    first, second = app.test_client(), app.test_client()
    visits = [(first, "/?token="), (first, "/?token=ticket"), (first, "/"), (second, "/?token=ticket")]
    assert [client.get(path, base_url=ADDRESS).status_code for client, path in visits] == [403, 200, 200, 403]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org:8000"},
        {"Host": "127.0.0.1.example.org:8000"},
        {"Host": "127.0.0.1:8001"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:8001"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_in_spite_of_the_token(by_hand, headers):
    client, fields = by_hand.app.test_client(use_cookies=False), {"version": project.read_config().version}

    def remove(sent):
        sent = {"Cookie": f"predint-8000={TOKEN}", **sent}
        return client.post("/data/weights/remove", base_url=ADDRESS, headers=sent, data=fields).status_code

    assert (remove(headers), CONFIG.read_text()) == (403, BY_HAND)
    assert remove({"Origin": ADDRESS, "Sec-Fetch-Site": "same-origin"}) == 303


def test_a_form_cannot_name_data_outside(visitor, outside):
    Path("link.csv").symlink_to(outside / "private.csv")
    Path("linked").symlink_to(outside)
    Path("folder/deep").mkdir(parents=True)
    Path("folder/deep/more").symlink_to(outside)
    places = [outside / "private.csv", "../outside", "link.csv", "linked/private.csv", "folder", "linked/../outside"]
    for place in places:
        page = visitor.post("/add", location=str(place))
        assert (page.status, "leads outside the project" in page.text) == (400, True), place
    for place in ("*/private.csv", "a\0b", "x" * 5000):
        assert visitor.post("/add", location=place).status == 400
    assert "pick data" not in visitor.get("/add").text


def test_a_link_that_is_bent_after_the_first_question_is_not_followed(visitor, outside):
    page = visitor.upload({"w.csv": TABLE})
    Path("data/w.csv").unlink()
    Path("data/w.csv").symlink_to(outside / "private.csv")
    assert "leads outside the project" in visitor.get(page.path).text


def test_no_change_can_name_a_new_path_outside(by_hand, outside):
    path = str(outside / "private.csv")
    for fix in (Edit("data", path), Edit("join", {"data": path, "key": "study"}), Edit("future.data", path)):
        with pytest.raises(InputError, match="leads outside"):
            history.save_change("", lambda now, fix=fix: edit.apply_fix(now.text, "weights", [fix]))
    assert CONFIG.read_text() == BY_HAND


def test_a_path_that_the_config_names_is_read_wherever_it_lies(by_hand, outside):
    CONFIG.write_text(BY_HAND.replace("data/weights.csv", "../outside/private.csv"))
    page = by_hand.press(by_hand.get("/data/weights"), "See what this would change")
    assert "Saved" in by_hand.press(page, "Save this change").text


@pytest.mark.parametrize(
    "name", ["../outside/new.csv", "a/../../../../outside/new.csv", "{}/new.csv", "a\\..\\..\\new.csv"]
)
def test_no_name_in_an_upload_or_an_archive_leads_outside(visitor, outside, name):
    name = name.format(outside)
    for upload in ({name.replace("\\", "\\\\"): TABLE}, {"all.zip": zipped({"good.csv": TABLE, name: TABLE})}):
        assert "leads outside its own folder" in visitor.upload(upload).text
    assert data_files() == []


def test_names_that_windows_refuses_are_made_safe(visitor):
    visitor.upload({"all.zip": zipped({"C:/con.csv": TABLE, "C:/a<b>*?.csv. ": TABLE})})
    assert data_files() == ["data/C_/_con.csv", "data/C_/a_b___.csv"]


def test_a_link_in_an_archive_is_refused(visitor, outside):
    link = ZipInfo("link.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    assert "holds a link" in visitor.upload({"all.zip": zipped({link: str(outside / "private.csv")})}).text
    assert data_files() == []


@pytest.mark.parametrize("folder", ["data", "config", ".predint", "results"])
def test_nothing_is_written_through_a_linked_folder(visitor, outside, folder):
    Path(folder).symlink_to(outside)
    page = visitor.upload({"w.csv": TABLE})
    if folder in ("data", "results"):
        page = visitor.press(page, "That is right")
    if folder == "data":
        assert "uploads/w.csv" in page.text
    else:
        assert "leads outside the project" in page.text
    if folder == "results":
        assert "leads outside the project" in visitor.post("/run").text


def test_uploads_and_what_they_unpack_to_have_limits(visitor, monkeypatch):
    assert "Up to 500 MB and 10,000 files at a time, and 1 GB once unpacked" in visitor.get("/add").text
    monkeypatch.setattr(files, "UNPACKED_BYTES", 100_000)
    monkeypatch.setattr(files, "UPLOAD_FILES", 3)
    visitor.app.config["MAX_CONTENT_LENGTH"] = 50_000
    assert "more than 100 kB, the limit" in visitor.upload({"all.zip": zipped({"zeros.csv": "0" * 200_000})}).text
    assert "more than 3 files" in visitor.upload({f"{number}.csv": TABLE for number in range(4)}).text
    page = visitor.upload({"large.csv": "0" * 60_000})
    assert (page.status, "more than the app takes" in page.text) == (413, True)
    assert data_files() == []
    assert list(files.STATE.glob("incoming*")) == []


def test_only_results_are_served_and_nothing_runs_as_the_app(lab, by_hand, outside):
    for name in ("index.html", "own.html", "studies/w/figures/chart.svg", "limits.csv"):
        lab.write(f"results/{name}", "<script>alert(1)</script>")
    Path("results/out.csv").symlink_to(outside / "private.csv")
    Path("results/in.csv").symlink_to("../data/weights.csv")
    for path in ("out.csv", "in.csv", "../data/weights.csv", "%2e%2e/config/config.yaml", "studies", "x" * 5000, "%00"):
        assert by_hand.request(f"/results/{path}").status_code == 404, path
    with by_hand.request("/results/index.html") as report:
        sandbox = report.headers["Content-Security-Policy"].split(";")[0].split()
        assert sandbox[0] == "sandbox" and not {"allow-same-origin", "allow-forms"} & set(sandbox)
    for path in ("own.html", "studies/w/figures/chart.svg", "limits.csv"):
        with by_hand.request(f"/results/{path}") as download:
            assert download.headers["Content-Disposition"].startswith("attachment")
            assert "allow-scripts" not in download.headers["Content-Security-Policy"]
            assert download.headers["X-Content-Type-Options"] == "nosniff"


def test_users_text_stays_text(visitor):
    markup = "<video a='\"`>{{7*7}}"
    table = weights().rename(columns={"weight": markup}).replace({"sex": {"F": markup}, "study": {"S1": markup}})
    pages = [visitor.upload({"w.csv": table.to_csv(index=False)})]
    pages.append(visitor.press(pages[-1], "That is right", title=markup))
    pages.append(visitor.press(pages[-1], "See what changes", experiment=markup, reason=markup))
    pages.append(visitor.press(pages[-1], "Save this change"))
    pages += map(visitor.get, ("/", "/changes", "/assess"))
    for page in pages:
        assert (page.status, "<video a=" in page.text, "video" in page.tags) == (200, True, False), page.path
