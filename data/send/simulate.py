"""Writes a simulated SEND database beside this file. No real animal, study or laboratory is in it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

STUDIES, DOSES, NECROPSY = 12, (0, 30, 300), 29
# Name, unit, typical value in males and in females, spread between and within studies, and the top dose's effect.
BODY = [("BW", "g", 380, 240, 0.03, 0.06, -0.05)]
ORGANS = [("LIVER", "g", 11.5, 7.2, 0.05, 0.09, 0.25), ("KIDNEY", "g", 2.7, 1.7, 0.04, 0.08, 0.0)]
CHEMISTRY = [("ALT", "U/L", 46, 38, 0.10, 0.18, 0.6), ("ALB", "g/L", 36, 40, 0.03, 0.04, 0.0)]
# Incidence in controls and at the top dose.
FINDINGS = {"LIVER": {"Infiltrate": (0.3, 0.3), "Hypertrophy": (0.02, 0.7)}, "KIDNEY": {"Basophilia": (0.2, 0.2)}}
GRADES = ("MINIMAL", "MILD", "MODERATE")


def design(name: str, start: np.datetime64, size: int) -> dict[str, pd.DataFrame]:
    sets = {str(code): f"{dose} mg/kg/day" if dose else "Vehicle control" for code, dose in enumerate(DOSES, 1)}
    tx = [(code, sets[code], "TRTDOS", str(dose)) for code, dose in zip(sets, DOSES, strict=True)]
    tx += [(code, sets[code], "TRTDOSU", "mg/kg/day") for code in sets] + [
        ("1", sets["1"], "TCNTRL", "Vehicle Control")
    ]
    ts = {"STITLE": "Simulated study", "SPECIES": "RAT", "STRAIN": "WISTAR", "ROUTE": "ORAL GAVAGE", "DOSDUR": "P28D"}
    dm = pd.DataFrame([(code, sex) for code in sets for sex in "MF" for _ in range(size)], columns=["SETCD", "SEX"])
    dm = dm.assign(USUBJID=[f"{name}-{number + 1:03}" for number in dm.index], RFSTDTC=str(start + 7))
    return {
        "TS": pd.DataFrame((ts | {"STSTDTC": str(start)}).items(), columns=["TSPARMCD", "TSVAL"]),
        "TX": pd.DataFrame(sorted(tx), columns=["SETCD", "SET", "TXPARMCD", "TXVAL"]),
        "DM": dm,
        "DS": dm[["USUBJID"]].assign(DSDECOD="TERMINAL SACRIFICE", DSSTDY=NECROPSY),
    }


def measurements(rng: np.random.Generator, dm: pd.DataFrame, domain: str, tests: list[tuple]) -> pd.DataFrame:
    parts = []
    for test, unit, male, female, between, within, effect in tests:
        shift = rng.normal(0, between) + rng.normal(0, within, len(dm)) + effect * (dm["SETCD"] == str(len(DOSES)))
        values = (np.where(dm["SEX"] == "M", male, female) * np.exp(shift)).round(2)
        names = {"OM": {"TESTCD": "WEIGHT", "SPEC": test}, "LB": {"TESTCD": test, "SPEC": "SERUM"}}
        cells = names.get(domain, {"TESTCD": test}) | {"STRESC": values.astype(str), "STRESN": values, "STRESU": unit}
        parts.append(dm[["USUBJID"]].assign(**{domain + key: cell for key, cell in (cells | {"DY": NECROPSY}).items()}))
    return pd.concat(parts, ignore_index=True)


def findings(rng: np.random.Generator, dm: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for animal, at_top in zip(dm["USUBJID"], dm["SETCD"] == str(len(DOSES)), strict=True):
        for organ, chances in FINDINGS.items():
            seen = [finding for finding, chance in chances.items() if rng.random() < chance[at_top]]
            graded = [(finding, str(rng.choice(GRADES, p=(0.6, 0.3, 0.1)))) for finding in seen]
            rows += [(animal, organ, finding, grade, NECROPSY) for finding, grade in graded or [("UNREMARKABLE", "")]]
    return pd.DataFrame(rows, columns=["USUBJID", "MISPEC", "MISTRESC", "MISEV", "MIDY"])


def study(rng: np.random.Generator, name: str, start: np.datetime64, size: int = 5) -> dict[str, pd.DataFrame]:
    domains = design(name, start, size)
    for domain, tests in {"BW": BODY, "OM": ORGANS, "LB": CHEMISTRY}.items():
        domains[domain] = measurements(rng, domains["DM"], domain, tests)
    return domains | {"MI": findings(rng, domains["DM"])}


def write(folder: Path, name: str, domains: dict[str, pd.DataFrame]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for domain, rows in domains.items():
        table = pd.DataFrame({"STUDYID": name, "DOMAIN": domain} | dict(rows.items()), rows.index)
        path = folder / f"{domain.lower()}.xpt"
        pyreadstat.write_xport(table, path, file_label="Simulated", table_name=domain, file_format_version=5)


if __name__ == "__main__":
    generator = np.random.default_rng(2019)
    for number in range(STUDIES):
        label, began = f"SIM-{number + 1:02}", np.datetime64("2019-03-04") + 180 * number
        write(Path(__file__).parent / "simulated" / label, label, study(generator, label, began))
