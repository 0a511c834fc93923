"""What names and labels usually mean, in English, German, French and Spanish. A word is a hint, which data confirm."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

_ANIMALS = "animals|mice|rats|tiere|animaux|animales|subjects|fish|pups|f(o?et)uses|implants|embryos|eggs|cells|zellen"
# Each meaning with the words of its column names. The first that fits counts.
_MEANINGS = {
    "date": r"date|datum|fecha|start(ed)?|begin|beginn|debut|inicio|year|jahr|annee|ano|\w+dtc",
    "day": r"days?|weeks?|wk|months?|hours?|time|point|timepoint|visit|tag|woche|jour|semaine|dia|semana|\w\wdy",
    "unit": r"units?|uom|einheit|unite|unidad|\w\w(or|st)resu",
    "dose": r"dose|dosis|dosage|conc|concentration|konzentration|trtdos",
    "group": r"groups?|grp|gruppe|groupe|grupo|dose|treatment|trt|behandlung|traitement|tratamiento|arm(cd)?|genotype",
    "study": r"study(id)?|studie(nnummer)?|etude|estudio|sprefid|experiment|expt?|versuch|essai|ensayo|trial|project"
    r"|protocol|report",
    "run": r"run|batch|lot|charge|lauf|assay|series|serie|session|culture|litter|wurf",
    "lab": r"lab|labor|laborator(y|io)|laboratoire|site|facility|cent(er|re)|cro",
    "animal": r"animal|tier(nummer)?|mouse|maus|rat|ratte|dog|dam|subject|u?subjid|patient|person|donor"
    r"|individual|barcode",
    "replicate": r"rep|repl|replicate|plate|platte|dish|well|slide|sample|probe|vial|cage|tank|row",
    "exposure": r"plates|platten|dish(es)?|boites|placas|exposure|offset",
    "sex": r"sex|sexe|sexo|gender|geschlecht",
    "kind": r"species|spezies|espece|especie|strain|stamm|souche|cepa|breed|s9",
    "test": r"test|\w\wtest(cd)?|param(eter|etre|etro)?|paramcd|analyte?|endpoint|variable|marker|measurement",
    "organ": r"organe?|organo|tissue|gewebe|tissu|specimen|matrix|\w\wspec",
    "finding": r"findings?|befund|diagnos[ie]s?|lesion|morphology|observation|m[ia](orres|stresc)",
    "grade": r"grade?|severity|schweregrad|\w\wsev",
    "sd": r"sd|s|std|stdev|stddev|standard|dev|deviation|stabw|standardabweichung|ecart|type",
    "se": r"se|sem|stderr|standard|std|error|standardfehler",
    "mean": r"mean|average|avg|mw|mittel(wert)?|moyenne|media",
    "statistic": r"(min|max)(imum)?|median|range|cv|sum|lower|upper|low|high|limit|lloq|\w\w(st|or)nr(lo|hi)",
    "result": r"value|result|wert|messwert|ergebnis|valeur|resultat|valor|resultado|aval|\w\w(orres|stres[nc])",
    "others": r"alive|live|surviv(ors|ed|ing)|lebend|vivants|vivos|fail(ures?)?|unaffected|negatives?|without|healthy",
    "total": rf"total|n|anzahl|gesamt|effectif|size|group|litter|examined|untersucht|scored|tested|at|risk|{_ANIMALS}",
    "exclusion": r"exclu\w+|omit|invalid|outlier|ausschluss|\w\wexclfl",
    "fact": r"age|alter|duration|dauer|room|page|version|comments?|notes?|remarks?|bemerkung|flag|\w\wseq"
    r"|operator|experimenter|technician|analyst|director|pathologist|item|substance|article|compound|chemical",
}
_FILLER = re.compile(r"id|no|nr|num|number|nummer|numero|code|name|label|level|control|of|de|per|in|the")
_STUDY = re.compile(_MEANINGS["study"])

CONTROL = re.compile(
    r"(?!.*\b(pos|positi[vf]\w*)\b)(.*\b(\w*kontroll\w*|control\w*|ctrl|temoins?|vehi[ck]\w+|solvent|untreated|placebo"
    r"|sham|naive|wild ?type|historical|hcd)\b.*|wt|cg)"
)
# Only in a column that is known to hold the treatments.
NO_TREATMENT = re.compile(r"0( 0+)?( \D.*)?|c|k|nc|vc|neg|negative|none|saline|water|dmso|pbs|corn oil")
SEX = re.compile(r"[mfw]|(fe)?males?|mannlich|weiblich|femelles?|machos?|hembras?|雄|雌")
NORMAL = re.compile(r"normal|unremarkable|nad|wnl|within normal limits|none|o b( b)?|ohne befund|no \w+( \w+){0,2}")
COUNTED = re.compile(
    r".*\b(counts?|number|no|anzahl|nombre|colon[iy]\w*|kolonien|rev\w*|plate|platte|dish|foci)\d*\b.*"
)
TREATED = re.compile(r".*\b(\w*dos(e|ed|is)|treated|low|mid|high|positive?|mg|ppm)\b.*")
DATED = re.compile(r".*\b(date|datum|fecha|year)\b.*")
YES = re.compile(r"y|yes|ja|oui|si|true|x|1")
YES_OR_NO = re.compile(r"[01]|y|n|yes|no|true|false|present|absent|pos(itive)?|neg(ative)?")
DOSE = re.compile(r"\d[\d ]*(mg|[μu]g|g|ml|ppm|[mμun]m)\b.*")
# A unit in brackets, or a word that no count has.
MEASURED = re.compile(
    r"/|[(\[]\s*[kmµμudc]?([glms]|mol|u)\s*[)\]]|weight|gewicht|poids|peso|length|\b(mean|average|median|bw|mw)\b",
    re.IGNORECASE,
)
PERCENT = re.compile(r"%|percent|pct|prozent|pourcent|porcent", re.IGNORECASE)


def words(text: str) -> list[str]:
    """`StudyNo.`, `study_no` and `Étude n°` in parts, without case or accents."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare.replace("n°", "no")).casefold())


def reads_as(pattern: re.Pattern[str], text: str) -> bool:
    return bool(pattern.fullmatch(" ".join(words(text))))


def _fitting(parts: list[str]) -> str:
    fits = (name for name, pattern in _MEANINGS.items() if all(re.fullmatch(pattern, part) for part in parts))
    return next(fits, "") if parts else ""


def meaning(name: str, loosely: bool) -> str:
    """What a column of this name usually holds, or "".

    All words must fit, so that `Total protein` is no total. `loosely`, for columns of text, one word is enough.
    """
    written = words(re.sub(r"[(\[].*", "", name))
    parts = [part for part in written if not _FILLER.fullmatch(part)]
    if not parts:
        return "replicate" if {"id", "no", "nr"}.intersection(written) else ""
    if written[0] in ("no", "n", "num", "number") and _fitting(parts[-1:]) == "replicate":
        return "exposure"  # `No. of plates`, where `Plate no.` is a label
    if len(parts) > 1 and re.fullmatch("years|days|weeks", parts[-1]) and _fitting(parts[:1]) == "animal":
        return "exposure"
    # `Study day` is a day, and `Study type` no study.
    parts = [part for part in parts if not _STUDY.fullmatch(part)] or parts
    found = _fitting(parts)
    return found or next(filter(None, (_fitting([part]) for part in reversed(parts) if loosely)), "")


def meanings(name: str) -> set[str]:
    """Those of each word on its own."""
    return {_fitting([part]) for part in words(name)}


def spread_kind(name: str) -> str:
    """ "sd" or "se" for a name such as `ALT SD` or `Standard error`, else ""."""
    if (whole := meaning(name, loosely=False)) in ("sd", "se"):
        return whole
    return next((part[:2] for part in words(name) if part in ("sd", "se", "sem")), "")


def _hint(pattern: str) -> Callable[[str], bool]:
    compiled = re.compile(pattern)

    @lru_cache(maxsize=1024)
    def matches(name: str) -> bool:
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
        return bool(compiled.search(" ".join(words)))

    return matches


is_animal = _hint(
    r"^(id|u?subj|(animal|subject|individual|patient|donor|mouse|rat|rabbit|dog|monkey|fish|bird|ear ?tag))"
    r" ?(id|no|nr|num|number|code)?$"
)
is_study = _hint(r"stud(y|ie)|experiment|trial|\b(run|assay|batch)\b")
is_time = _hint(r"\b(days?|weeks?|months?|hours?|time|timepoint|visit|date|age)\b|^[a-z]{2,5}(dy|dtc)$")
is_dose = _hint(r"dos(e|is|age)|treat|conc|\b(trt|group|arm|ppm|mg)\b")
is_control = _hint(r"control|vehicle|placebo|untreated|^0( 0+)?( [a-z]|$)")  # of a label
# Such as SEND's LBNRIND, which says HIGH because the value is.
is_flag = _hint(r"nrind$|\bflag")
