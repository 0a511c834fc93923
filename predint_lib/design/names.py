"""What a column's name hints at. A hint picks the advice or lowers the bar for evidence; none is needed to warn."""

import re
from collections.abc import Callable
from functools import lru_cache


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
