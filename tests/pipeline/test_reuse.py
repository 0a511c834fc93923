import hashlib
import shutil

import pandas as pd

from predint_lib.pipeline.stages import limits, pages
from predint_lib.report.pages import MOST_INLINE
from tests.lab import DEATHS, snapshot

TABLE = pd.concat(
    (DEATHS.assign(test=f"T{n}", dead=DEATHS["dead"] + n) for n in range(MOST_INLINE + 1)), ignore_index=True
)


def test_only_changed_series_are_made_again_and_every_byte_is_as_from_nothing(lab, night, monkeypatch):
    lab.config["defaults"] = {"nboot": 2000}
    lab.add("test", TABLE, type="binomial", events="dead", total="animals", by="test")
    night()
    fitted, drawn, fit_series, series_files = [], [], limits.fit_series, pages.series_files
    monkeypatch.setattr(limits, "fit_series", lambda series: fitted.append(series.label) or fit_series(series))
    monkeypatch.setattr(
        pages, "series_files", lambda *given: drawn.append(given[2].series.label) or series_files(*given)
    )
    [bundle] = lab.results.glob("work/*/*/report/*")
    content = bundle.read_bytes()
    bundle.write_bytes(content[: len(content) // 2] + bytes(9) + content[len(content) // 2 + 9 :])
    data = lab.write("data/test.csv", TABLE.assign(dead=TABLE["dead"].mask(TABLE.index == 13, 30)))
    night()
    assert fitted == ["test=T1"] and "test=T1" in drawn and len(drawn) == 2, "the other is the damaged one"
    reused, checksum = snapshot(lab.results / "studies"), hashlib.sha256(data.read_bytes()).hexdigest().encode()
    assert sum(checksum in page for path, page in reused.items() if path.suffix == ".html") == MOST_INLINE + 2
    shutil.rmtree(lab.results / "work")
    shutil.rmtree(lab.results / "studies")
    night()
    assert snapshot(lab.results / "studies") == reused
