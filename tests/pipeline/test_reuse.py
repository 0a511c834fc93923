import hashlib
import shutil

import pandas as pd
import pytest

from predint_lib.config.load import load_config
from predint_lib.pipeline import project
from predint_lib.pipeline.stages import limits, pages
from predint_lib.report.pages import MOST_INLINE
from predint_lib.storage import codec
from tests.lab import DEATHS, snapshot

TABLE = pd.concat(
    (DEATHS.assign(test=f"T{n}", dead=DEATHS["dead"] + n) for n in range(MOST_INLINE + 1)), ignore_index=True
)


def spied(monkeypatch):
    """The series that are fitted, and those that are drawn, from now on."""
    fitted, drawn, fit_series, series_files = [], [], limits.fit_series, pages.series_files
    monkeypatch.setattr(limits, "fit_series", lambda series: fitted.append(series.label) or fit_series(series))
    monkeypatch.setattr(
        pages, "series_files", lambda *given: drawn.append(given[2].series.label) or series_files(*given)
    )
    return fitted, drawn


def from_nothing(lab, night):
    shutil.rmtree(lab.results / "work")
    shutil.rmtree(lab.results / "studies")
    night()
    return snapshot(lab.results / "studies")


def test_only_changed_series_are_made_again_and_every_byte_is_as_from_nothing(lab, night, monkeypatch):
    lab.config["defaults"] = {"nboot": 2000}
    lab.add("test", TABLE, type="binomial", events="dead", total="animals", by="test")
    night()
    fitted, drawn = spied(monkeypatch)
    [bundle] = lab.results.glob("work/*/*/report/*")
    content = bundle.read_bytes()
    bundle.write_bytes(content[: len(content) // 2] + bytes(9) + content[len(content) // 2 + 9 :])
    data = lab.write("data/test.csv", TABLE.assign(dead=TABLE["dead"].mask(TABLE.index == 13, 30)))
    night()
    assert fitted == ["test=T1"] and "test=T1" in drawn and len(drawn) == 2, "the other is the damaged one"
    reused, checksum = snapshot(lab.results / "studies"), hashlib.sha256(data.read_bytes()).hexdigest().encode()
    assert sum(checksum in page for path, page in reused.items() if path.suffix == ".html") == MOST_INLINE + 2
    assert from_nothing(lab, night) == reused


@pytest.mark.parametrize("keys", [{"cluster": "study"}, {}], ids=["named", "numbered"])
def test_rows_inserted_above_a_series_do_not_make_it_again(lab, night, monkeypatch, keys):
    table = TABLE.assign(study=[f"S{row % 12}" for row in TABLE.index], animals=50 + TABLE.index**2 % 11)
    table = table.assign(dead=table["dead"] + table.index % 5).drop(index=range(25, 36))
    future = {"data": "now.csv"}
    exclude = [{"where": {"study": "S3"}, "reason": "Infected"}]
    lab.add("test", table, type="binomial", events="dead", total="animals", by="test", exclude=exclude, future=future)
    lab.config["studies"]["test"] |= keys
    lab.write("now.csv", table.query("study == 'S0'").assign(study="new"))
    night()
    fitted, drawn = spied(monkeypatch)
    lab.write("data/test.csv", pd.concat([table[:2].assign(study=["A", "B"]), table]))
    night()
    assert fitted == ["test=T0", "test=T2"], "the second has no limits, and its reason might name a row"
    assert len(drawn) == (1 if keys else MOST_INLINE + 1), "without clusters the pages show the rows' numbers"
    reused, config = snapshot(lab.results / "studies"), load_config("config/config.yaml")
    results = codec.encode(project.stored_results(config, "test"))
    assert from_nothing(lab, night) == reused and codec.encode(project.stored_results(config, "test")) == results
