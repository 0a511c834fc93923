"""Folders as laboratories have them: copies, foreign studies, empty domains, archives and other formats."""

import json
import shutil
import zipfile

import pytest

from data.send import simulate
from predint_lib.common import capacity
from predint_lib.errors import InputError
from tests.reading.send.studies import ALT, Read, controls

RATS = {"LBTESTCD": "ALT", "SPECIES": "RAT"}


def add_dogs(db, folder="D", **domains):
    dogs = db.b | {"TS": db.b["TS"].replace({"RAT": "DOG"})} | domains
    simulate.write(db.folder / folder, "D", dogs)
    return db.folder / folder


def following(error, db, **keys):
    """The study with the fix of its error."""
    (edit,) = error.value.fix
    return Read(db.folder, ALT, **keys, **{edit.key: edit.value})


def test_a_package_that_is_not_selected_cannot_fail_the_study(db):
    db.write()
    add_dogs(db, "D again", LB=db.b["LB"][1:])
    for name in ("lb.xpt", "dm.xpt"):
        (add_dogs(db) / name).write_bytes(b"")
        read = Read(db.folder, ALT, where=RATS)
        assert read.animals == controls("A", "B") and not read.warnings
        assert read.listings["SEND studies that add no history"]["Reason"].str.contains("not selected").any()
    # What a `recode` may make a rat is selected.
    with pytest.raises(InputError, match=r"D/dm\.xpt"):
        Read(db.folder, ALT, where=RATS, recode=[{"where": {"SPECIES": "DOG"}, "set": {"SPECIES": "RAT"}}])


def test_a_file_that_cannot_be_opened_fails_only_a_study_that_selects_it(db):
    (add_dogs(db) / "ex.xpt").symlink_to("nowhere")
    assert db.read(where=RATS).animals == controls("A", "B")
    with pytest.raises(InputError, match=r"There is no file .*D/ex\.xpt") as error:
        Read(db.folder, ALT)
    assert following(error, db).animals == controls("A", "B")


def test_a_study_without_the_domain_or_its_rows_adds_nothing(db):
    add_dogs(db, LB=db.b["LB"][:0][["USUBJID"]])
    simulate.write(db.folder / "E", "E", {"DM": db.b["DM"][:0]})
    read = db.read()
    assert read.animals == controls("A", "B") and not read.warnings
    assert "D (its LB has no row that counts)" in read.notes["passed_over"].text


def test_identical_copies_count_once_and_differing_ones_must_be_chosen_from(db):
    simulate.write(db.write() / "0 part of A", "A", {name: db.studies["A"][name] for name in ("DM", "TX", "LB")})
    shutil.make_archive(db.folder / "A", "zip", db.folder / "A")
    read = Read(db.folder, ALT)
    assert len(read.history) == 8 and not read.warnings and "A.zip (it is a copy of" in read.notes["passed_over"].text
    simulate.write(db.folder / "B [new]", "B", db.b | {"LB": db.b["LB"].assign(LBSTRESN=7.0)})
    with pytest.raises(InputError, match="both hold the study 'B', and their LB differs") as error:
        Read(db.folder, ALT)
    read = following(error, db)
    assert len(read.history) == 8 and 7 not in read.history["value"].tolist() and not read.warnings
    assert read.listings["Left out by skip_files"]["File or folder"].str.endswith("B [new]").all()
    assert Read(db.folder, ALT, skip_files=["B"]).history["value"].tolist().count(7) == 4


def test_what_looks_like_a_study_and_is_not_read_is_named(db):
    db.write()
    names = ["S3/dm.sas7bdat", "S4.7z", "S5.zip", "S6/lb.xpt", "A/split/lb1.xpt", "A/report.7z", "notes/readme.txt"]
    for name in names:
        (db.folder / name).parent.mkdir(exist_ok=True)
        (db.folder / name).write_bytes(b"?")
    with zipfile.ZipFile(db.folder / "more.zip", "w") as archive:
        archive.writestr("S7.zip", "?")
    read = Read(db.folder, ALT)
    text = read.notes["incomplete_study"].text
    assert all(f"/S{number}" in text for number in range(3, 8)) and "/A" not in text and "notes" not in text
    assert not read.following("incomplete_study").warnings


def as_json(name, domain, rows, version):
    rows = rows.assign(STUDYID=name)
    columns, cells = [{"name": column} for column in rows], json.loads(rows.to_json(orient="values"))
    head = {"name": domain, "records": len(cells)}
    if version == "1.0":
        return json.dumps({"clinicalData": {"itemGroupData": {domain: head | {"items": columns, "itemData": cells}}}})
    if version == "ndjson":
        return "\n".join(map(json.dumps, [head | {"columns": columns}, *cells]))
    return json.dumps(head | {"columns": columns, "rows": cells})


@pytest.mark.parametrize("version", ["1.0", "1.1", "ndjson"])
def test_dataset_json_gives_the_same_history_also_in_an_archive(db, version):
    expected = db.read().history["value"].tolist()
    shutil.rmtree(db.folder / "B")
    with zipfile.ZipFile(db.folder / "B.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for domain, rows in db.b.items():
            ending = "ndjson" if version == "ndjson" else "json"
            archive.writestr(f"tabulations/{domain.lower()}.{ending}", as_json("B", domain, rows, version))
    assert Read(db.folder, ALT).history["value"].tolist() == expected


def test_damaged_dataset_json_is_refused(db):
    whole = as_json("B", "LB", db.b.pop("LB"), "ndjson")
    db.write()
    faults = {whole[:-9]: "is damaged", whole.rpartition("\n")[0]: "declares 24 records", whole + "\n[1]": "row 25"}
    for content, message in faults.items():
        (db.folder / "B/lb.ndjson").write_text(content)
        with pytest.raises(InputError, match=rf"B/lb\.ndjson.*{message}"):
            Read(db.folder, ALT)


def test_unpacking_is_bounded(db, monkeypatch):
    shutil.make_archive(db.write() / "B", "zip", db.folder / "B")
    shutil.rmtree(db.folder / "B")
    monkeypatch.setattr(capacity, "UNPACKED_WORKBOOK_BYTES", 5000)
    with pytest.raises(InputError, match=r"B\.zip unpacks to more than 5,000 bytes") as error:
        Read(db.folder, ALT)
    assert following(error, db).animals == controls("A")
