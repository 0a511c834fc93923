"""The export as a command: which files it writes, and when it must not."""

import io
import sys

import docx
import pytest

import predint_lib
from tests.lab import DEATHS, snapshot


def exported(lab):
    return sorted(path.name for path in lab.results.glob("exports/*"))


def test_only_what_is_asked_for_is_exported_and_the_nights_files_stay(quick):
    quick.add_deaths().add_colonies().run()
    assert not (quick.results / "exports").exists()
    before = [snapshot(quick.results / name) for name in ("studies", "archive")]
    assert "Did you mean 'deaths'" in quick.predint("export", "death", status=2)
    assert "in force" not in quick.predint("export", "deaths") and exported(quick) == ["deaths.docx", "deaths.xlsx"]
    quick.config["studies"]["colonies"]["alpha"] = 0.1
    assert "limits of colonies are not those in force" in quick.predint("export") and len(exported(quick)) == 4
    assert [snapshot(quick.results / name) for name in ("studies", "archive")] == before


def test_a_failed_study_or_lost_history_leaves_no_export_and_stops_no_other(quick):
    quick.add_deaths("lost", max_loss=0.05).add_deaths("missing").add_deaths("single").add_colonies().run()
    for name in ("lost", "missing", "single"):
        quick.write(f"results/exports/{name}.docx", "an earlier export")
    quick.write("data/lost.csv", DEATHS[4:])
    quick.write("data/single.csv", DEATHS[:1])
    (quick.folder / "data/missing.csv").unlink()
    said = quick.predint("export", status=1)
    assert all(words in said for words in ("4 have gone", "There is no file", "only one historical"))
    assert exported(quick) == ["colonies.docx", "colonies.xlsx"]


def test_a_template_counts_by_its_content_and_a_bad_one_touches_nothing(quick):
    quick.add_deaths().write("house.docx", "no document")
    for name in ("house.docx", "nowhere.docx"):
        assert name in quick.predint("export", "--template", name, status=2) and not quick.results.exists()
    for words in ("First header", "Second header"):
        template = docx.Document()
        template.sections[0].header.paragraphs[0].text = words
        template.save(content := io.BytesIO())
        quick.write("house.docx", content.getvalue())
        quick.predint("export", "--template", "house.docx")
        assert docx.Document(quick.results / "exports/deaths.docx").sections[0].header.paragraphs[0].text == words


@pytest.mark.slow
def test_the_export_is_a_rule_also_of_plain_snakemake(lab):
    lab.add_deaths().add_colonies().predint("export", "deaths")
    assert exported(lab) == ["deaths.docx", "deaths.xlsx"] and not (lab.results / "limits.csv").exists()
    lab.call([sys.executable, "-m", "snakemake", "export", "--cores", "1", "--snakefile", predint_lib.snakefile()])
    assert len(exported(lab)) == 4
