import pytest

from predint_lib.common.labels import lookalike_labels
from predint_lib.common.units import unit_key

UNITS = [
    ["U/l", "U/L", "U / L"],
    ["µmol/l", "μmol/L", "umol/l"],
    ["mosm/kg", "mOsm/kg", "mOsmol/kg"],
    ["G/l", "G/L", "10^9/L", "x10^9/l", "10E9/L", "10*9/L", "× 10⁹/L", "10^3/µL", "K/uL", "/nl"],
    ["T/l", "10^12/L", "10**12/l", "10^6/mm3", "M/µL"],
    ["g/l", "g/L"],
    ["g/dl", "g/dL"],
    ["s", "sec"],
    ["fl", "fL"],
    *[[unit] for unit in ("mU/l", "MU/l", "mM", "mm", "mg/l", "mmol/l", "10^6/L", "M/l", "%", "")],
]


def test_spellings_of_one_unit_share_a_key_that_no_other_unit_has():
    keys = [{unit_key(spelling) for spelling in spellings} for spellings in UNITS]
    assert [key for key in keys if len(key) > 1] == []
    assert len(set.union(*keys)) == len(UNITS)


def test_lookalike_labels():
    labels = ["Lab A", "007", "lab a", "7", "LabA", "Lab A", "Lab B"]
    assert lookalike_labels(labels) == [["Lab A", "lab a", "LabA"]]


@pytest.mark.parametrize(
    "labels",
    [
        "male|male.|\uff4d\uff41\uff4c\uff45|(male)|Male*",
        "TA98|TA-98|TA 98|TA_98|TA\u201398",
        "Sprague-Dawley|Sprague Dawley|Sprague - Dawley",
        "0.5 mg|0,5 mg",
        "No. 5|No.5|No 5",
        "HCD-05|HCD/05",
    ],
)
def test_punctuation_and_width_make_no_new_label(labels):
    assert lookalike_labels(labels.split("|")) == [labels.split("|")]


@pytest.mark.parametrize(
    "labels",
    [
        "BASOPHILIC TUBULES|Basophilia tubule(s)|Tubular basophilia",
        "KIDNEY|Kidneys",
        "ovary|ovaries",
        "testis|testes",
        "male|males",
        "Gland, adrenal|adrenal glands",
        "infiltrate|infiltrates|infiltration",
        "vacuolation|vacuolization|vacuoles|vacuolated",
        "mineralisation|mineralized|mineral",
        "necrosis|necrotic",
        "haemorrhage|hemorrhagic",
        "tumour|tumors",
        "hyperplasia|hyperplastic",
        "basophilic focus|foci, basophilic",
        "dilation|dilatation|dilated",
        "inflammation|inflammatory",
        "cyst|cysts|cystic",
    ],
)
def test_word_forms_are_lookalikes_on_request(labels):
    assert lookalike_labels(labels.split("|"), word_forms=True) == [labels.split("|")]
    assert lookalike_labels(labels.split("|")) == []


@pytest.mark.parametrize(
    "labels",
    [
        "+S9|-S9|S9",
        "S9+|S9-|S9",
        "TA98 +S9|TA98 -S9|TA98",
        "Apoe+/-|Apoe-/-|Apoe+/+|Apoe",
        "0.5|05|5|.5|-5|<5",
        "1-12|11-2|112|1.12",
        "Day 1|Day -1",
        "Neutrophils %|Neutrophils #|Neutrophils",
        "-|+|.|?",
        "male|female",
        "hyperplasia|hypertrophy|hypoplasia",
        "adenoma|adenocarcinoma|adenosis",
        "fibroma|fibrosis",
        "ileum|ilium",
        "urea|urate|uric acid",
        "creatine|creatinine",
        "phosphate|phosphatase",
        "MCH|MCHC|BILI|BILE",
        "focal|multifocal",
    ],
)
def test_labels_of_different_meaning_stay_apart(labels):
    assert lookalike_labels(labels.split("|"), word_forms=True) == []
