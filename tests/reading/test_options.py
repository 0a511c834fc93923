import subprocess
import sys

import pytest

from predint_lib.errors import InputError
from predint_lib.reading.options import ReadOptions
from tests.shared import ROOT


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *[("encoding", value) for value in ("klingon", "base64", "")],
        *[("separator", value) for value in ("", ";;", "x", '"')],
        ("decimal", ";"),
        *[("date_format", value) for value in ("", "soon", "DD/MM", "%d/%m", "%Q", "%d%d%Y", "%d/%M/%Y")],
    ],
)
def test_bad_values_name_their_key(key, value):
    with pytest.raises(InputError, match=f"`{key}`"):
        ReadOptions(**{key: value})


def test_spellings_of_one_option_are_equal():
    assert {ReadOptions(separator=tab).separator for tab in ("tab", "\t", "\\t")} == {"\t"}
    assert ReadOptions(date_format="dd-MMM-yyyy") == ReadOptions(date_format="%d-%b-%Y")


def test_options_load_without_numpy():
    code = "import sys, predint_lib.reading.options; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "False"
