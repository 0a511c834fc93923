"""The config lines that warnings print."""

import re
from collections.abc import Sequence

from predint_lib.common.fixes import setting
from predint_lib.design.formula import Formula, Term


def _quoted(column: str) -> str:
    return column if re.fullmatch(r"[\w.]+", column) and not re.fullmatch(r"[\d.]+", column) else f"`{column}`"


def formula_line(formula: Formula, fixed: Sequence[Term] | None = None, random: Sequence[Term] | None = None) -> str:
    """The `formula` key with other terms."""
    parts = [
        ":".join(f"factor({_quoted(name)})" if name in formula.factors else _quoted(name) for name in term)
        for term in (formula.fixed if fixed is None else fixed)
    ]
    terms = list(formula.random if random is None else random)
    while terms:
        # a + a:b + a:b:c is a/b/c.
        head = terms.pop(0)
        chain = [":".join(map(_quoted, head))]
        while inner := next((term for term in terms if term[:-1] == head), None):
            terms.remove(head := inner)
            chain.append(_quoted(inner[-1]))
        parts.append(f"(1|{'/'.join(chain)})")
    return setting("formula", f"{formula.scale.written(_quoted(formula.response))} ~ {' + '.join(parts) or 1}")


def without(terms: Sequence[Term], column: str) -> list[Term]:
    return list(dict.fromkeys(rest for term in terms if (rest := tuple(name for name in term if name != column))))


def with_random(formula: Formula, column: str, within: Term = ()) -> str:
    return formula_line(formula, random=[*formula.random, (*within, column)])
