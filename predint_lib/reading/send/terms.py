"""What SEND's variables and controlled terms mean, and the columns that the reader adds.

Loading a config uses these too, so this imports nothing heavy.
"""

import math
import re
from typing import NamedTuple

DESIGN = ("DM", "DS", "EX", "TS", "TX")
"""The domains that describe a study's animals."""
POST_MORTEM = ("OM", "MA", "MI", "TF")
"""The domains that record the necropsy."""
GENERAL_EXAMINATION = ("GHISTXQL", "MIEXAM", "GROSPATH", "TUMEX")
"""The test codes of findings. Other rows of MI and MA follow a finding up, as a special stain does."""
IN_OWN_WORDS = ("TRTV", "TSTFNAM", "SPLRNAM")
"""The vehicle, laboratory and supplier. Reports compare them, but as free text they cannot sort studies."""
WHOLE_BODY = "ALL TISSUES"

DECISION = "decision"
"""The column that holds one of these for each row. Only the first can be history."""
CONTROL, DOSED, POSITIVE, DOUBTFUL, NOT_CHOSEN = "control", "dosed", "positive control", "doubtful", "not chosen"

LAST_DAY = "DSSTDY"
"""The column with the study day on which the animal died or was killed."""
FATE = "fate"
TERMINAL_KILL, INTERIM_KILL, RECOVERY_KILL = SCHEDULED = "terminal kill", "interim kill", "recovery kill"
DIED, ACCIDENT, OTHER_KILL, REMOVED = "died", "accident", "other kill", "removed"

NECROPSY, PLANNED_DAY = "necropsy", "planned_day"
"""The columns with the necropsy that was planned for an animal, and its day. An early death changes neither."""
INTERIM, FINAL = "interim", "final"
OF_DEATH = {"DSDECOD", FATE, LAST_DAY, NECROPSY, PLANNED_DAY}

BODY_WEIGHT = "TERMBW"
"""The column with the terminal body weight in grams. It has the name of that test in BW."""
INTERVAL = "interval"
"""The column with the days from --DY to --ENDY."""
NOT_STATED = "NOT STATED"
"""The label of a blank qualifier in `by`, where a blank would leave the row out."""

# The first that fits counts. NON-MORIBUND SACRIFICE is a kill for other reasons than health.
_FATES = {
    "NON.?MORIBUND|NOT MORIBUND": OTHER_KILL,
    "ACCIDENT": ACCIDENT,
    "DEAD|DIED|MORIBUND|UNSCHEDULED|EXTREMIS|HUMANE": DIED,
    "INTERIM": INTERIM_KILL,
    "RECOVERY": RECOVERY_KILL,
    r"TERMINAL|FINAL|(?<!NON-)(?<!NON )\b(SCHEDULED|PLANNED)": TERMINAL_KILL,
    "DEATH": DIED,
    "REMOVED|MISSING|ALIVE|TRANSFER|RETURN": REMOVED,
    ".": OTHER_KILL,
}


def fate_of(disposition: str) -> str:
    """The fate that a term of DSDECOD stands for; blank for a blank."""
    return next((fate for pattern, fate in _FATES.items() if re.search(pattern, disposition.upper())), "")


_ORGANS_OF = {
    "M": re.compile(
        r"\b(TEST[IE]S|TESTIC|EPIDIDYM|PROSTAT|SEMINAL|SEMINIF|COAGULATING|PENIS|PREPU|SCROT|(VAS|DUCTUS) DEF"
        r"|BULBO-?URETH|COWPER|SPERM|AMPULLARY|PAMPINIFORM|GUBERNAC)"
        r"|DUCT.*EFFERENT|EFFERENT.*DUCT|TUNICA (VAGINALIS|ALBUGINEA)|MASCULINUS|\bMALE\b"
    ),
    "F": re.compile(
        r"\b((MES)?OVAR|OVIDUCT|UTER(?!US MASC)|CERVIX|VAGINA(?!LIS)|VULVA|CLITOR|FALLOPIAN|PLACENTA|BARTHOLIN"
        r"|(ENDO|MYO|MESO|PARA)METRI|CORP(US|ORA) LUTE|BROAD LIGAMENT|LIGAMENT, BROAD|FEMALE\b)"
    ),
}


def sex_without(organ: str) -> str:
    """The sex that lacks this organ, M or F. Blank if both have it, as they have "OVARY/TESTIS"."""
    having = [sex for sex, pattern in _ORGANS_OF.items() if pattern.search(organ.upper())]
    return {"M": "F", "F": "M"}.get("".join(having), "")


_AMOUNT = r"(\d+(?:[.,]\d+)?) ?"
_PERIOD = re.compile(
    rf"P(?:{_AMOUNT}Y)?(?:{_AMOUNT}M)?(?:{_AMOUNT}W)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?"
)
_DAYS_IN = {"YEAR": 365, "MONTH": 30, "WEEK": 7, "DAY": 1, "HOUR": 1 / 24, "MINUTE": 1 / 1440, "SECOND": 1 / 86400}
_IN_WORDS = re.compile(rf"{_AMOUNT}-?({'|'.join(_DAYS_IN)})S?")


def duration_days(text: str) -> float:
    """The days in an ISO 8601 duration, such as P13W or PT30M, or in "13 weeks". NaN if it is none.

    M is months before the T, and minutes after it.
    """
    text = text.strip().upper()
    if words := _IN_WORDS.fullmatch(text):
        return float(words[1].replace(",", ".")) * _DAYS_IN[words[2]]
    if not (period := _PERIOD.fullmatch(text.removeprefix("-"))) or not any(period.groups()):
        return math.nan
    parts = zip(period.groups("0"), _DAYS_IN.values(), strict=True)
    return sum(float(count.replace(",", ".")) * days for count, days in parts) * (-1 if text[0] == "-" else 1)


class Qualifier(NamedTuple):
    """A variable that says what was measured, or in whom. Rows that differ in one are different endpoints."""

    column: str
    """With "--" for the domain."""
    name: str
    plural: str
    whole: tuple[str, ...] | None = None
    """Where a blank has a meaning, such as the whole organ: the terms that say the same. Elsewhere it is unknown."""
    is_local: bool = False
    """Whether each study numbers it in its own way, so that it can differ only within a study."""

    def of(self, domain: str) -> str:
        return self.column.replace("--", domain)


OF_ANIMALS = (
    Qualifier("SPECIES", "Species", "species"),
    Qualifier("STRAIN", "Strain", "strains"),
    Qualifier("phase", "Phase", "phases"),
)
TEST, SPECIMEN = Qualifier("--TESTCD", "Test", "tests"), Qualifier("--SPEC", "Specimen", "specimens")
OF_MEASUREMENTS = (
    Qualifier("--LAT", "Side", "sides", ("BILATERAL", "BOTH")),
    Qualifier("--PORTOT", "Portion", "portions", ("ENTIRE", "WHOLE", "ALL", "MULTIPLE")),
    Qualifier("--ANTREG", "Region", "regions", ()),
    Qualifier("--DIR", "Direction", "directions", ()),
    Qualifier("--LOC", "Location", "locations"),
    Qualifier("--TPT", "Time point", "time points"),
    Qualifier("--ELTM", "Time after the dose", "times after the dose"),
    Qualifier("--TPTNUM", "Time point number", "time points", is_local=True),
    Qualifier(INTERVAL, "Interval (days)", "intervals"),
    Qualifier("--EVLINT", "Interval", "intervals"),
    Qualifier("--STINT", "Start of the interval", "intervals"),
    Qualifier("--ENINT", "End of the interval", "intervals"),
    Qualifier("--FAST", "Fasted", "fasting states", ("N",)),
    Qualifier("--METHOD", "Method", "methods"),
    Qualifier("--SPCCND", "Condition of the specimen", "conditions of the specimen"),
    Qualifier("--POS", "Position", "positions"),
    Qualifier("--CSTATE", "Consciousness", "states of consciousness"),
    Qualifier("--LEAD", "Lead", "leads"),
    Qualifier("--DRVFL", "Derived", "measured and derived results"),
)
CATEGORY = Qualifier("--RESCAT", "Category", "tumour categories")


def never_a_cause(domain: str) -> set[str]:
    """The columns that sort or describe rows, and that no check may offer as the cause of a difference."""
    qualifiers = {each.of(domain) for each in (*OF_MEASUREMENTS, CATEGORY)}
    # The day and the fate show whether survival differs. The checks know them for consequences by their names.
    return qualifiers | (OF_DEATH - {LAST_DAY, FATE}) | {*IN_OWN_WORDS}


_NAMES = {
    **{each.column: each.name for each in (*OF_ANIMALS, TEST, SPECIMEN, *OF_MEASUREMENTS, CATEGORY)},
    **{f"{domain}SPEC": "Organ" for domain in POST_MORTEM},
    **{f"{domain}STRESC": "Finding" for domain in ("MA", "MI", "CL")},
    "TFSTRESC": "Tumour",
    "OMSTRESN": "Organ weight",
    "BWSTRESN": "Body weight",
    "BGSTRESN": "Body weight gain",
    "FWSTRESN": "Consumption",
    "--STRESN": "Result",
    "--STRESC": "Result",
    "--ORRES": "Result as collected",
    "--STRESU": "Unit",
    "--ORRESU": "Unit as collected",
    "--TEST": "Test",
    "--CAT": "Category",
    "--SEV": "Severity",
    "--DY": "Study day",
    "--ENDY": "Last study day",
    "--NOMDY": "Planned study day",
    "--DTC": "Date",
    "VISITDY": "Planned study day",
    "STUDYID": "Study",
    "USUBJID": "Animal",
    "SEX": "Sex",
    "SBSTRAIN": "Substrain",
    "TRTV": "Vehicle",
    "TSTFNAM": "Laboratory",
    "SPLRNAM": "Supplier",
    "SITEID": "Site",
    "ROUTE": "Route",
    "DOSDUR": "Duration of dosing",
    "STSTDTC": "Start of the study",
    "SET": "Set",
    "SETCD": "Set",
    "ARM": "Arm",
    "ARMCD": "Arm",
    "DSDECOD": "Disposition",
    LAST_DAY: "Day of death",
    NECROPSY: "Necropsy",
    PLANNED_DAY: "Planned day of necropsy",
    BODY_WEIGHT: "Terminal body weight (g)",
}


def variable_name(column: str) -> str:
    """What a report calls a variable, such as "Organ weight" for OMSTRESN. Blank if it is not known."""
    return _NAMES.get(column) or _NAMES.get(f"--{column[2:]}", "")


_TERMS = {
    "SEX": {"M": "Male", "F": "Female"},
    "OMTESTCD": {"WEIGHT": "Weight", "OWBW": "Organ to body weight ratio", "OWBR": "Organ to brain weight ratio"},
    "BWTESTCD": {"BW": "Body weight", BODY_WEIGHT: "Terminal body weight"},
}


def term_name(column: str, term: str) -> str:
    """What a report calls a controlled term, such as "Male" for M. Blank if it needs no name."""
    is_plain_word = column == "SPECIES" or column[2:] in ("SPEC", "LAT", "PORTOT", "RESCAT")
    if is_plain_word and term.isupper() and term != NOT_STATED:
        return term.capitalize()
    return _TERMS.get(column, {}).get(term, "")
