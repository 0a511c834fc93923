import pandas as pd
import pytest
import statsmodels.formula.api as smf

from predint_lib.config.load import load_config
from predint_lib.stats.families import FAMILIES
from tests.lab import DEATHS, Shaped, weights
from tests.shared import ROOT, SHARED, needs_shared


@pytest.fixture
def beside_shared(quick):
    (quick.folder.parent / "shared").symlink_to(SHARED)
    return quick


@needs_shared
@pytest.mark.parametrize("name", ["paper", "extended"])
def test_the_reference_results(beside_shared, name):
    beside_shared.add_deaths("not_merged_in").run("--configfile", f"../shared/reference/{name}.yaml")
    ours, reference = beside_shared.limits, pd.read_csv(SHARED / "reference" / f"{name}.csv")
    assert ours["study"].tolist() == reference["study"].tolist()
    for column in ("expected", "pred_se", "dispersion"):
        assert ours[column].tolist() == pytest.approx(reference[column].tolist(), rel=1e-4, nan_ok=True)
    for side in ("lower", "upper"):
        assert ours[side].isna().equals(reference[side].isna())
        assert not ((ours[side] - reference[side]).abs() > 1.5 * reference[f"{side}_sd"]).any()


@needs_shared
def test_the_laboratory_files_as_they_come(beside_shared):
    beside_shared.run("--configfile", "../shared/reference/laboratory.yaml")
    by_study = dict(list(beside_shared.limits.groupby("study")))
    pathology = by_study["clinical_pathology"].set_index("series")
    assert len(pathology) == 156
    assert (pathology["upper"].notna() | ((pathology["status"] == "skipped") & (pathology["notes"] != ""))).all()
    assert "10^9/L" in pathology.loc["LBTESTCD=ALB; LBSPEC=SERUM; SEX=F", "notes"]
    assert by_study["micronuclei"]["n_history"].sum() == 285
    assert by_study["rat_tumours"]["observed"].tolist() == [3, 5, 8] * 2
    results = pd.read_csv(SHARED / "data" / "public" / "bayer_rat_lb.csv", keep_default_na=False)
    for test, sex in (("GLUC", "F"), ("ALT", "M"), ("CREAT", "F"), ("K", "M")):
        rows = results.query("LBTESTCD == @test and SEX == @sex and LBSPEC == 'SERUM'")
        fit = smf.mixedlm("LBORRES ~ 1", rows, groups="SPREFID").fit(reml=True, method="powell")
        pred_se = (fit.bse_fe.iloc[0] ** 2 + fit.cov_re.iloc[0, 0] + fit.scale) ** 0.5
        row = pathology.loc[f"LBTESTCD={test}; LBSPEC=SERUM; SEX={sex}"]
        assert [row["expected"], row["pred_se"]] == pytest.approx([fit.fe_params.iloc[0], pred_se], rel=1e-3)


def test_the_shipped_studies_run_every_model_and_verify(lab, quick):
    (lab.folder / "data").symlink_to(ROOT / "data")
    output = lab.run("--configfile", ROOT / "config" / "config.yaml")
    assert "results/index.html" in output
    assert "\x1b" not in output and "\r" not in output
    limits = lab.limits
    assert set(limits["model"]) == set(FAMILIES)
    assert set(limits["method"]) == {"calibrated", "small_sample", "exact"}
    assert list(limits["study"].unique()) == list(load_config(ROOT / "config" / "config.yaml").studies)
    assert not limits.set_index("series").loc["test=ALT; sex=M", "cover"]
    for study in limits["study"].unique():
        assert "<svg" in (page := (lab.results / "studies" / study / "report.html").read_text()) or "image/svg" in page
        coverage = pd.read_csv(lab.results / "studies" / study / "coverage.csv", keep_default_na=False)
        assert coverage.groupby(["series", "tail", "future"])["coverage"].is_monotonic_increasing.all()
    assert "agrees" in quick.predint("verify", lab.entries[0])


def test_no_byte_depends_on_shards_cores_row_order_or_other_studies(lab, quick):
    lab.config["defaults"] = {"nboot": 9000, "shards": 1}
    quick.add_deaths(audit=True).add_colonies(model="negative_binomial").add_weights().run()
    first, report = lab.csv, (lab.results / "studies" / "deaths" / "coverage.csv").read_bytes()
    lab.config["defaults"]["shards"] = 7
    lab.write("data/weights.csv", weights().sample(frac=1, random_state=1))
    lab.config["studies"] = {"other": lab.config["studies"]["deaths"] | {"audit": False}} | lab.config["studies"]
    lab.run("--cores", 2)
    assert len(lab.shards()) == 28
    assert b"".join(line for line in lab.csv.splitlines(keepends=True) if not line.startswith(b"other,")) == first
    assert (lab.results / "studies" / "deaths" / "coverage.csv").read_bytes() == report


def test_many_series_are_dealt_among_jobs_and_keep_their_order_and_numbers(lab):
    table = pd.concat(DEATHS.assign(test=f"T{n}", dead=DEATHS["dead"] + n, filler="x" * 1600) for n in range(13))
    lab.config |= {"seed": 1, "defaults": {"nboot": 2000, "shards": 3}}
    lab.add("test", table, type="binomial", events="dead", total="animals", by="test").run()
    assert all(len(list(lab.results.glob(f"work/*/*/{stage}/*"))) > 1 for stage in ("fit", "bootstrap", "report"))
    assert lab.csv == Shaped("type: binomial, events: dead, total: animals, by: test", table).csv
    front = (lab.results / "studies/test/report.html").read_text()
    assert sum(f"series/{page.name}" in front for page in lab.results.glob("studies/test/series/*")) == 13
