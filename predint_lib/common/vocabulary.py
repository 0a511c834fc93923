"""The words by which column names and labels are recognised, in English, German, French and Spanish.

A word is only a hint: it may choose a proposal or a warning's advice, and the data must confirm it.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Names of columns

_ANIMALS = (
    "animals|mice|rats|tiere|animaux|animales|subjects|fish|pups|f(o?et)uses|implants|embryos|eggs|cells|zellen"
    "|larvae|insects|organisms|individuals|seeds"
)
# These words say the same wherever they stand in a name. Others, such as `start` or `point`, count only on their own.
_TIME = r"days?|weeks?|wk|months?|hours?|time|timepoint|visit|woche|jour|semaine|dia|semana"
_DATE = r"date|datum|fecha|\w+dtc"
_STUDY = r"study|studien?|etude|estudio|experiment|versuch|essai|ensayo|trial"
_RUN = r"run|batch|lauf|assay"
_DOSE = r"dose|dosis|dosage|trtdos|exdose"
_GROUP = r"groups?|grp|gruppe|groupe|grupo|treatment|treat|trt|behandlung|traitement|tratamiento|arm(cd)?"
_NUMBERED = r"(id|no|nr|num|number|nummer|code)?"  # as in `STUDYID` and `Tiernummer`
# Each meaning with the words of its column names. The first that fits counts.
_MEANINGS = {
    "date": rf"{_DATE}|start(ed)?|begin|beginn|debut|inicio|year|jahr|annee|ano",
    "day": rf"{_TIME}|point|tag|(?!body)\w\wdy|visitdy",
    "unit": r"units?|uom|einheit|unite|unidad|\w\w(or|st)resu",
    "dose": rf"{_DOSE}|conc|concentration|konzentration",
    "group": rf"({_GROUP}|dose|genotype|tmt|condition|wllt){_NUMBERED}",
    "study": rf"({_STUDY}|sprefid|expt?|project|protocol|report|bioassay|paper|pub(lication)?|reference){_NUMBERED}",
    "run": rf"({_RUN}|lot|charge|series|serie|session|culture|litter|wurf|block){_NUMBERED}",
    "lab": r"lab|labor|laborator(y|io)|laboratoire|site|facility|cent(er|re)|cro",
    "animal": r"(animal|tier|mouse|maus|rat|ratte|rabbit|dog|monkey|bird|dam|subject|u?subj|patient|person|donor"
    rf"|individual|barcode|eartag|larva|embryo|f(o?et)us){_NUMBERED}",
    "replicate": r"rep|repl|replicate|plate|platte|dish|well|slide|sample|probe|vial|cage|tank|beaker|jar|apid"
    r"|technical|biological|tech|bio",
    "exposure": r"plates|platten|dish(es)?|boites|placas|exposure|offset",
    "sex": r"sex|sexe|sexo|gender|geschlecht",
    "kind": r"species|spezies|espece|especie|strain|stamm|souche|cepa|breed|s9",
    "test": r"test|\w\wtest(cd)?|param(eter|etre|etro)?|paramcd|analyte?|endpoint|variable|marker|measurement",
    "organ": r"organe?|organo|tissue|gewebe|tissu|specimen|matrix|\w\wspec",
    "finding": r"findings?|befund|diagnos[ie]s?|lesion|morphology|observation|m[ia](orres|stresc)",
    "grade": r"grade?|severity|schweregrad|\w\wsev",
    "sd": r"sd|s|std|stdev|stddev|standard|dev|deviation|stabw|standardabweichung|ecart",
    "se": r"se|sem|stderr|standard|std|error|standardfehler",
    "mean": r"mean|average|avg|mw|mittel(wert)?|moyenne|media",
    "statistic": r"(min|max)(imum)?|median|range|cv|sum|lower|upper|low|high|limit|lloq|\w\w(st|or)nr(lo|hi)",
    "result": r"value|result|wert|messwert|ergebnis|valeur|resultat|valor|resultado|aval|\w\w(orres|stres[nc])",
    "others": r"alive|live|surviv(ors|ed|ing)|lebend|vivants|vivos|fail(ures?)?|unaffected|negatives?|without|healthy",
    "total": rf"total|n|anzahl|gesamt|effectif|size|group|litter|examined|untersucht|scored|tested|at|risk|{_ANIMALS}",
    "exclusion": r"exclu\w+|omit|invalid|outlier|ausschluss|\w\wexclfl",
    "quality": r"qc|quality|valid|accepted|include[d]?|usable|wllq",
    "substance": r"item|substance|article|compound|chemical|toxicant|spid",
    "position": r"row|col(umn)?|rowi|coli|index|unnamed|obs|rownames",
    "fact": r"age|alter|duration|dauer|room|page|version|comments?|notes?|remarks?|bemerkung|flag|\w\wseq"
    r"|operator|experimenter|technician|analyst|director|pathologist|temp(erature)?|ph|humidity|salinity|bmi|smok\w+",
}
_FILLER = re.compile(r"id|no|nr|num|number|nummer|numero|code|name|label|level|control|of|de|per|in|the")


# Labels and whole names, for `reads_as`

_POSITIVE = r"pos|posc(ontrol|trl)?|positi[vf]\w*|reference (item|substance|toxicant)|[陽阳]性[対对對]照\w*"
_VEHICLE = r"vehi[ck]\w+|veh|solvent|placebo|excipient|diluent|losungsmittel\w*"
_UNTREATED = r"untreated|unbehandelt|naive|sham"
_ZERO = r"0+( 0+)?( \D.*)?"
# A negative control of any kind.
CONTROL = re.compile(
    rf"(?!.*\b({_POSITIVE})\b)(.*\b(\w*kontroll\w*|control\w*|ctrl|temoins?|{_VEHICLE}|{_UNTREATED}"
    r"|wild ?type|historical|hcd)\b.*|wt|cg)"
)
VEHICLE = re.compile(rf".*\b({_VEHICLE}|carrier|dmso)s?\b.*")
_SOLVENTS = (
    r"dmso|dmf|thf|dimethyl ?(sul(f|ph)oxide|formamide)|water|wasser|eau|agua|d{0,2}h2o|saline|nacl|pbs|m?ethanol|etoh"
    r"|aceton(e|itrile)?|(corn|olive|sesame|peanut|arachis) oil|cmc|hpmc|mc|peg\d*"
    r"|(carboxy ?|hydroxypropyl ?)?methyl ?cellulose|(polyethylene|propylene) glycol|tween\d*|carrier"
)
_OF_SOLVENTS = rf"\d+|0 [mμun][gm]( kg| ml| plate)?|[vw]|in|and|aqueous|sterile|distilled|purified|control|{_VEHICLE}"
# Usual vehicles and nothing else: `0.5% CMC in water`, but not `X in DMSO`. They may also be what is tested.
SOLVENT = re.compile(rf"(?=.*\b({_SOLVENTS})\b)(({_SOLVENTS}|{_OF_SOLVENTS})\b ?)+")
# A control that was not given the vehicle, or may not have been.
UNTREATED = re.compile(rf".*\b({_UNTREATED}|water|saline|air\b|pair ?fed|negative|blank).*")
# Only in a column that is known to hold the treatments.
NO_TREATMENT = re.compile(rf"{_ZERO}|c|k|n|no|nc|vc|sc|con|ctl|neg|negative|none|saline|water|dmso|pbs|corn oil")
POSITIVE = re.compile(rf".*\b({_POSITIVE})\b.*|pc")
# The usual positive controls of genotoxicity tests. They may also be what is tested.
MUTAGEN = re.compile(
    r"(.* )?(2 ?aa|9 ?aa|2 ?nf|2 ?af|af ?2|4 ?nqo|4 ?n[o]?pd|nan3|mm[sc]|ems|enu|mnng|cpa?|b ?a ?p|icr ?191"
    r"|(sodium )?azide"
    r"|\d? ?(aminoanthracene|aminoacridine|nitrofluorene|nitroquinoline)|mitomycin|cyclophosphamide|benzo a pyrene"
    r"|colchicine|vinblastine|(m?ethyl ?)methane ?sul(f|ph)onate)( .*)?"
)
# The name of a yes/no column that marks the treated.
EXPOSED = re.compile(r"(is )?(cases?|exposed|treated|dosed|exposure)")
# The word by which the control's columns differ from their twins, as in `c_mean` and `t_mean`.
CONTROL_MARK = re.compile(r"c|con|cont|ctl|ctrl|controls?|placebo|plac|vehicle|veh")
# How an animal's time in a study ended, and the name of the column that says when.
FATE = re.compile(r".*\b(dead|died|death|moribund|kill(ed)?|sacrifice[d]?|sac|euthan\w+|alive|surviv\w+|terminal)\b.*")
DAY_OF_DEATH = re.compile(
    r"(?=.*\b(days?|weeks?|wks?|months?|time|age)\b)"
    r".*\b(death|died|surviv\w+|sacrifice|removal|necropsy|on (study|test))\b.*"
    r"|(death|removal)day|dsstdy"
)
_EARLY_DEATH = r"dead|death|died|moribund|decedents?|unscheduled|extremis|humane|verendet"
# The name of a column in each of whose labels the animals may be numbered afresh.
HOUSING = re.compile(r".*\b(litter|wurf|dam|mother|cage|kafig|pen|tank|beaker|jar|plate)\b.*")
CODED = re.compile(r"(.* )?(type|typ|class|category|kategorie)")  # the name of a column whose numbers are labels
INTERIM = re.compile(r".*\b(interim|satellite)\b.*")
RECOVERY = re.compile(r"(?!.*\b(no[nt]?|without) rec).*\b(recovery|recov|(?<= )rec$|erholung\w*|recupera[ct]ion)\b.*")
# The name of a column of planned times, such as `Harvest (h)`. `Bleeding time` is measured.
_SPAN = rf"{_TIME}|h|hrs?|min|d|point|period|duration|zeit(punkt)?|stunden|temps|tiempo"
_STEP = r"treatment|exposure|incubation|expression|fixation|collection|sample|after|post|last|dos(e|ing)|of|in"
SCHEDULE = re.compile(
    rf"(?=.*\b({_SPAN}|sampling|harvest|\w+zeit)\b)"
    rf"(({_SPAN}|{_STEP}|sampling|harvest|(entnahme|behandlungs|expositions)zeit|(sacrifice|kill)(?=.* h))\b ?)+"
)
# What was lost before the living were counted, and so is no part of them.
LOSS = re.compile(r".*\b(n?dead|deaths?|died|mort(e?s)?|tote?|muertos|re(ab)?sor[bpc]\w+|loss\w*|still ?b\w+)\b.*")
SCORED = re.compile(r".*\b(scored|examined|analy[sz]ed|evaluated|counted|untersucht|ausgewertet)\b.*")
# A harm that is counted out of a group: the name of its column, or its word among the outcomes.
HARM = re.compile(
    r"(?!.*\b(no[nt]?|without) (?!of\b)[a-z]).*\b(n?dead|deaths?|died|killed|mort\w*|tot|affected|malform\w*"
    r"|abnormal|aberrant|immobil\w*|tumou?rs?|incidence|responders?|events?|cases|moribund|deformed)\b.*"
)
SEX = re.compile(r"[mfw]|(fe)?males?|mannlich|weiblich|femelles?|machos?|hembras?|雄|雌")
NORMAL = re.compile(r"normal|unremarkable|nad|wnl|within normal limits|none|o b( b)?|ohne befund|no \w+( \w+){0,2}")
COUNTED = re.compile(
    r".*\b(counts?|number|no|anzahl|nombre|colon[iy]\w*|kolonien|rev\w*|plate|platte|dish|foci"
    r"|micronuclei|offspring|neonates|juveniles|young)\d*\b.*"
)
TREATED = re.compile(r".*\b(\w*dos(e|ed|is)|treated|low|mid|high|positive?|mg|ppm)\b.*")
DATED = re.compile(r".*\b(date|datum|fecha|year)\b.*")
YES = re.compile(r"y|yes|ja|oui|si|true|x|1")
PASSED = re.compile(r"y|yes|ja|oui|si|true|1|ok|good|pass(ed)?|valid|accepted")  # in a column of quality
YES_OR_NO = re.compile(r"[01]|y|n|yes|no|true|false|present|absent|pos(itive)?|neg(ative)?")
DOSE = re.compile(r"\d[\d ]*(mg|[μu]g|g|ml|ppm|[mμun]m)\b.*")
# A unit in brackets, or a word that no count has.
MEASURED = re.compile(
    r"/|[(\[]\s*[kmµμudc]?([glms]|mol|u)\s*[)\]]|weight|gewicht|poids|peso|length|\b(mean|average|median|bw|mw)\b",
    re.IGNORECASE,
)
PERCENT = re.compile(r"%|percent|pct|prozent|pourcent|porcent", re.IGNORECASE)

# Words anywhere in the name of a SEND trial set, which is in lower case and keeps its signs.

NAMES_POSITIVE = re.compile(rf"positiv|\b({_POSITIVE})\b|\bposc|\bpc\b(?![- ]?\d\d)|\+ve\b|comparator|active control")
NAMES_NEGATIVE = re.compile(rf"\b({_VEHICLE}|{_UNTREATED}|naïve|negative|saline|water|air|buffer|pbs|basal)\b")
NAMES_TREATED = re.compile(
    r"\b(low|mid|middle|medium|intermediate|high|reference|challenged?|induced|infected|disease)\b"
)

# A pathologist's texts that are no finding. Unlike NORMAL, which only proposes, these decide what is counted.

_UNREMARKABLE = re.compile(
    r"normal|unremarkable|not remarkable|within normal limits|none|nad|n a d|nvl|ngl|nsl|nsf|wnl"
    r"|no (?:\w+ )?(?:abnormalit(?:y|ies|y ies)|(?:finding|lesion|change)(?: ?s)?)"
    r"(?: (?:detected|observed|noted|found|seen))?"
)
_NOT_EXAMINED = re.compile(
    r"n ?a|nan|null|(?:(?:organ|tissue) )?(?:not (?:done|examined|evaluated|evaluable|available)|missing)"
    r"|(?:organ|tissue) not present|no tissue"
)

# What a column of flags says of a result beyond the limits of its assay.

_LIMIT = r"[lu]?lo[dq]|[lm]?[dqr]l|pql|nwg|bg|limits?|detection|quanti\w+|\w*grenze"
_BELOW = re.compile(
    rf"n ?d|n n|b(l+o?[qd]|[dqr]l)|(not|non|un) ?(detect|quantif)\w*( .*)?|nicht nachweisbar|non detecte|no detectado"
    rf"|left censored|less than|(.* )?(below|under|unter|less than) (.* )?({_LIMIT})( .*)?"
)
_ABOVE = re.compile(
    rf"a(l+o?q|ql)|right censored|greater than|(.* )?(above|over|uber|greater than) (.* )?({_LIMIT})( .*)?"
)
# The names of yes/no columns that say the same, or the opposite, and of a column that holds the limit.
IS_CENSORED = re.compile(rf"(.* )?(cen|cens\w*|n ?d|b(l+o?q|dl|ql)|(not|non) ?detect\w*|below ({_LIMIT}))( .*)?")
IS_DETECTED = re.compile(r"(.* )?(detect|detected|quantified)( (flag|yn|y n))?")
DETECTION_LIMIT = re.compile(
    r"(.* )?(\w{0,2}l?lo[dq]|[lm]?[dqr]l|pql|nwg|(nachweis|bestimmungs)grenze|(detect|quant|report)\w* (limit|level)"
    r"|limit of \w+)( .*)?|limit"
)
QUALIFIER = re.compile(
    r".*(flag|qual|remark|comment|note|bemerkung|detect|condition|status|\bsign\b|modifier|result|befund|lo[dq]\b).*"
)
NO = re.compile(r"n|no|nein|non|f|false|0")

# Labels of summary rows. These match the cell as it is written, with its signs.

SUM = r"(?:sub-?)?totals?|totale|totaal|sums?|summe|somme|gesamt(?:summe|ergebnis)?|insgesamt|σ|∑|合計|合计|итого"
MEAN = r"means?|averages?|avg|mittelwert|durchschnitt|moyenne|平均"
_EXTRA = r"(?:\s*(?:\(.*\)|(?:±|\+/-|[-+−–]\s*[\d.]*\s*s[de]).*))?\s*[:.=]?"
SUMMARY = re.compile(rf"(?:(?:grand|overall|group|column) )?(?:{SUM}|{MEAN}|median|overall){_EXTRA}", re.I)
# Each of these is also an ordinary label: SD is a strain of rat, N is "no", min is a unit.
MINOR_SUMMARY = re.compile(
    r"(?:n|count|all|s\.?d|s\.?e\.?m?|%? ?cv ?%?|min(?:imum)?|max(?:imum)?|range|variance"
    r"|(?:lower|upper)\b.*|[lu]c?l|iqr|.*(?:percentile|quartile|quantile)|\d+ ?% ?(?:ci|pi|limits?)\b.*"
    rf"|st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?)?){_EXTRA}",
    re.I,
)
# "Lab A total" is a summary, and "Total protein" is not.
COMPOUND_SUMMARY = re.compile(rf"(?:{SUM}|{MEAN}|all)\b.+|(?:pooled|combined)\b.*|.+\b(?:{SUM}|{MEAN}){_EXTRA}", re.I)


def words(text: str) -> list[str]:
    """`StudyNo.`, `study_no` and `Étude n°` in parts, without case or accents."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    bare = bare.replace("n°", "no").replace("+ve", " positive")
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare).casefold())


@lru_cache(maxsize=4096)
def reads_as(pattern: re.Pattern[str], text: str) -> bool:
    return bool(pattern.fullmatch(" ".join(words(text))))


def is_control(label: str) -> bool:
    """Whether a group's label is that of a negative control: `Vehicle`, `Kontrolle` or `0 mg/kg`."""
    return reads_as(CONTROL, label) or (reads_as(re.compile(_ZERO), label) and not is_positive_control(label))


def is_vehicle(label: str) -> bool:
    return reads_as(VEHICLE, label)


def is_solvent(label: str) -> bool:
    return reads_as(SOLVENT, label)


def is_untreated(label: str) -> bool:
    return reads_as(UNTREATED, label)


def is_positive_control(label: str) -> bool:
    return reads_as(POSITIVE, label)


def is_dosed(label: str) -> bool:
    """Whether a group's label is that of a dose: `High dose` or `30 mg/kg`."""
    is_treated = reads_as(DOSE, label) or reads_as(TREATED, label)
    return is_treated and not (is_control(label) or is_positive_control(label))


def dose_rank(label: str) -> int:
    """1 for `Low dose`, 2 for `Mid`, 3 for `High`, and 0 for a label without such a word."""
    steps = ("low", "mid|middle|medium|intermediate", "high|top")
    return next((rank for rank, pattern in enumerate(steps, 1) if _mentions(label, pattern)), 0)


def is_normal(finding: str) -> bool:
    """Whether it says that the organ was examined and nothing was found, in any case and punctuation."""
    return reads_as(_UNREMARKABLE, finding.casefold())


def censored_side(flag: str) -> int:
    """-1 for `Not detected` or `Below LOQ`, 1 for `Above the quantitation limit`, and 0 for any other text."""
    return -1 if reads_as(_BELOW, flag) else int(reads_as(_ABOVE, flag))


def is_not_examined(finding: str) -> bool:
    return finding in ("", "-", ".") or reads_as(_NOT_EXAMINED, finding.casefold())


def _fitting(parts: list[str]) -> str:
    fits = (name for name, pattern in _MEANINGS.items() if all(re.fullmatch(pattern, part) for part in parts))
    return next(fits, "") if parts else ""


@lru_cache(maxsize=4096)
def meaning(name: str, loosely: bool) -> str:
    """What a column of this name usually holds, or "".

    All words must fit, so that `Total protein` is no total. `loosely`, for columns of text, one word is enough.
    """
    written = words(re.sub(r"[(\[].*|(?<=cart)\Wtype", "", name))  # `Écart type` is an SD, and `Type` is not
    parts = [part for part in written if not _FILLER.fullmatch(part)]
    if not parts:
        return "replicate" if {"id", "no", "nr"}.intersection(written) else ""
    if written[0] in ("no", "n", "num", "number") and _fitting(parts[-1:]) == "replicate":
        return "exposure"  # `No. of plates`, where `Plate no.` is a label
    if len(parts) > 1 and re.fullmatch("years|days|weeks", parts[-1]) and _fitting(parts[:1]) == "animal":
        return "exposure"
    # `Study day` is a day, and `Study type` no study.
    parts = [part for part in parts if not re.fullmatch(_MEANINGS["study"], part)] or parts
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


@lru_cache(maxsize=4096)
def _mentions(name: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", " ".join(words(name))))


def _means(name: str, *kinds: str) -> bool:
    return meaning(name, loosely=False) in kinds


# What a column holds, by its name. The checks ask for every series, hence the caches above.


def is_animal(name: str) -> bool:
    return _means(name, "animal") or _mentions(name, rf"^(id|(fish|ear tag) ?{_NUMBERED})$")


def is_litter(name: str) -> bool:
    """It names a litter, or its dam. `Litter size` does not."""
    return _mentions(name, rf"^(litter|dam|mother|doe|wurf|muttertier|portee|camada) ?{_NUMBERED}$")


def is_enclosure(name: str) -> bool:
    """A litter, cage or tank: all in one get the same dose, whatever its label. One plate may hold several doses."""
    return is_litter(name) or _mentions(name, rf"^(cage|kafig|pen|tank|aquarium|beaker|jar) ?{_NUMBERED}$")


def is_sex(name: str, labels: Iterable[str] = ()) -> bool:
    """Labels such as `F` and `M` tell it under any name."""
    given = [label for label in labels if label]
    return _means(name, "sex") or (len(given) == 2 and all(reads_as(SEX, label) for label in given))


def is_study(name: str) -> bool:
    """The experiment: a study, or a run of an assay."""
    return _means(name, "study") or (_mentions(name, f"({_STUDY}|{_RUN}){_NUMBERED}") and not is_time(name))


def is_time(name: str) -> bool:
    return _means(name, "date", "day") or _mentions(name, rf"{_TIME}|{_DATE}|age|^(?!body|study)[a-z]{{2,5}}dy$")


def is_dose(name: str) -> bool:
    """The dose or the treatment group. `Conc (mg/L)` is one, and `Hb conc` is not."""
    anywhere = rf"({_DOSE}|{_GROUP})(s|d|ed|level|{_GROUP})?\d*"
    first = r"^(nominal |test |exposure )?(conc|concentration|konz\w*|ppm|mg)"
    return _means(name, "dose", "group") or _mentions(name, f"{anywhere}|{first}")


def is_planned(name: str) -> bool:
    """Something that is fixed before an experiment, such as the dose, sex, strain, laboratory or test."""
    is_design = is_dose(name) or meaning(name, loosely=True) in ("sex", "kind", "lab", "test", "organ", "substance")
    return (is_design or _mentions(name, "route|vehicle|diet|supplier|phase|fast(ed|ing)")) and not is_consequence(name)


def is_identifier(name: str) -> bool:
    """It names or numbers studies, animals, replicates or rows."""
    is_numbered = _mentions(name, r"(id|no|nr|number|nummer)$") and not (is_dose(name) or is_time(name))
    return is_numbered or is_study(name) or is_animal(name) or _means(name, "run", "replicate", "position")


def is_flag(name: str) -> bool:
    """Such as SEND's LBNRIND, which says HIGH because the value is."""
    return _mentions(name, r"\w*nrind|flag\w*")


def is_outcome(name: str) -> bool:
    """Something that was found in an animal, and not chosen for it."""
    is_found = meaning(name, loosely=True) in ("finding", "grade", "result")
    return is_found or is_flag(name) or reads_as(HARM, name) or _mentions(name, r"outcome|response|\w\wrescat")


def is_fate(name: str, labels: Iterable[str] = ()) -> bool:
    """How an animal's time in the study ended. Labels such as `Found dead` tell it under any name."""
    is_named = reads_as(FATE, name) or _mentions(name, r"fate|disposition|removal|ds(decod|term)|dthfl|^status$")
    return is_named or any(_mentions(label, _EARLY_DEATH) for label in labels)


def is_time_of_death(name: str) -> bool:
    return reads_as(DAY_OF_DEATH, name) or _mentions(name, r"(ds|dsst|dth)(dy|dtc)|rfendtc|todestag|lifespan")


def is_consequence(name: str, labels: Iterable[str] = ()) -> bool:
    """An outcome, a fate or a time of death. Choosing rows by one of these biases every other outcome."""
    return is_outcome(name) or is_fate(name, labels) or is_time_of_death(name)


def may_split_by(name: str, labels: Iterable[str] = ()) -> bool:
    """Whether advice may give each of this column's levels limits of its own."""
    return not (is_consequence(name, labels) or is_identifier(name))
