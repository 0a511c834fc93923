"""Formulas in the notation of lme4, as far as the mixed model supports it. They are parsed, never evaluated."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NoReturn

from predint_lib.common import capacity
from predint_lib.common.scales import FUNCTIONS, Scale
from predint_lib.errors import InputError

Term = tuple[str, ...]

_TOKEN = re.compile(r"`(?:[^`]|``)+`|[\w.]+|\S")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
LOGARITHMS = ("log", "log10")
_DEEPEST = 20
_BACKTICKS = "Put a column name with spaces or signs between backticks, as in `Body weight (g)`."


@dataclass(frozen=True)
class Formula:
    text: str
    response: str
    transform: str
    fixed: tuple[Term, ...]
    random: tuple[Term, ...]
    factors: frozenset[str]  # columns written as factor(x)
    shift: float = 0.0  # the c of log(y + c)
    divisor: str = ""  # the column by which the response is divided
    multiplier: float = 1.0  # the 100 of 100 * liver / body
    logarithms: tuple[tuple[str, str], ...] = ()  # covariates written as log(x) or log10(x), each with that function

    @property
    def response_name(self) -> str:
        """The response as it was written, without its transform."""
        times = f"{self.multiplier:g} × " if self.multiplier != 1 else ""
        return f"{times}{self.response} / {self.divisor}" if self.divisor else self.response

    @property
    def scale(self) -> Scale:
        return Scale(self.transform, self.shift)

    @property
    def fixed_columns(self) -> list[str]:
        return list(dict.fromkeys(column for term in self.fixed for column in term))

    @property
    def random_columns(self) -> list[str]:
        return list(dict.fromkeys(column for term in self.random for column in term))

    @property
    def predictors(self) -> list[str]:
        return list(dict.fromkeys([*self.fixed_columns, *self.random_columns]))

    def written(self) -> str:
        """Text that parses as this formula, for one that was changed since it was read."""
        functions = dict(self.logarithms) | dict.fromkeys(self.factors, "factor")
        parts = [
            ":".join(f"{functions[name]}({quoted(name)})" if name in functions else quoted(name) for name in term)
            for term in self.fixed
        ]
        terms = list(self.random)
        while terms:
            # a + a:b + a:b:c is a/b/c.
            head = terms.pop(0)
            chain = [":".join(map(quoted, head))]
            while inner := next((term for term in terms if term[:-1] == head), None):
                terms.remove(head := inner)
                chain.append(quoted(inner[-1]))
            parts.append(f"(1|{'/'.join(chain)})")
        times = f"{self.multiplier:.15g} * " if self.multiplier != 1 else ""
        response = times + " / ".join(map(quoted, filter(None, [self.response, self.divisor])))
        return f"{self.scale.written(response)} ~ {' + '.join(parts) or 1}"

    @classmethod
    def of_response(cls, response: str) -> "Formula":
        """For an outcome that has no formula."""
        return cls("", response, "", (), (), frozenset())

    def outer_columns(self, animal: str | None = None) -> Term:
        """The random term that all the others are nested in, if there is one. The animal is never part of it."""
        if not self.random or not all(set(self.random[0]) <= set(term) for term in self.random):
            return ()
        return tuple(column for column in self.random[0] if column != animal)


def quoted(column: str) -> str:
    """A column's name as a formula takes it. A backtick within it is doubled."""
    return column if re.fullmatch(r"[^\W\d]\w*", column) else f"`{column.replace('`', '``')}`"


def _distinct(terms: Iterable[Term]) -> list[Term]:
    first: dict[frozenset[str], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    return list(first.values())


class _FormulaParser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(text)
        self.at = 0
        self.functions: dict[str, str] = {}  # around each column of the right side; blank for none

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"The formula {self.text!r} {problem}")

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead] if self.at + ahead < len(self.tokens) else ""

    def accept(self, token: str) -> bool:
        found = self.peek() == token
        self.at += found
        return found

    def unexpected(self, wanted: str) -> NoReturn:
        if self.peek() == "|":
            self.refuse("has a random slope or a stray '|'. Only random intercepts are supported: write (1|group).")
        if self.peek() == "0" or (self.peek(), self.peek(1)) == ("-", "1"):
            self.refuse("removes the intercept, which limits always need. Take out the '0' or '- 1'.")
        found = repr(self.peek()) if self.peek() else "nothing"
        self.refuse(f"has {found} where {wanted} should be. It should look like y ~ sex + (1|study). {_BACKTICKS}")

    def expect(self, token: str) -> None:
        if not self.accept(token):
            self.unexpected(repr(token))

    def name(self) -> str:
        token = self.peek()
        is_quoted = len(token) > 2 and token[0] == "`"
        if not is_quoted and (not re.fullmatch(r"[\w.]+", token) or re.fullmatch(r"[\d.]+", token)):
            self.unexpected("a column name")
        self.at += 1
        return token[1:-1].replace("``", "`") if is_quoted else token

    def call(self, functions: tuple[str, ...], hint: str) -> str:
        """The function that opens here, if any."""
        if self.peek(1) != "(":
            return ""
        if (name := self.name()) not in functions:
            self.refuse(f"calls {name}(), but {hint} {_BACKTICKS}")
        self.expect("(")
        return name

    def number(self, *ends: str) -> tuple[str, float | None]:
        """The text up to one of `ends`, and its value if it is a number of 0 or more. 1e-3 is several tokens."""
        tokens = []
        while self.peek() not in (*ends, "~", ""):
            tokens.append(self.peek())
            self.at += 1
        text = re.sub(r"(?<=[eE]) ([+-]) ", r"\1", " ".join(tokens))
        return text, float(text) if _NUMBER.fullmatch(text) and float(text) <= capacity.MAGNITUDE else None

    def shift(self) -> float:
        """The number after `log(y +`."""
        text, shift = self.number(")")
        if shift is None:
            self.refuse(f"adds {text!r} to the response, but only a number of 0 or more can be, as in log(y + 0.5).")
        return shift

    def multiplier(self, *ends: str) -> float:
        text, multiplier = self.number(*ends)
        if not multiplier:
            self.refuse(f"multiplies by {text!r}, but only a number above 0 can be, as in 100 * liver / body.")
        return multiplier

    def response(self) -> Formula:
        """The left side: a column or a ratio of two, perhaps in a transform."""
        transform = self.call(FUNCTIONS, "the response can only be in log(), log10() or sqrt(), as in log(y + 1).")
        multiplier = 1.0
        if self.peek(1) == "*" and _NUMBER.fullmatch(self.peek()):
            multiplier = self.multiplier("*")
            self.expect("*")
        response = self.name()
        divisor = self.name() if self.accept("/") else ""
        multiplier *= self.multiplier(")", "+") if divisor and self.accept("*") else 1
        if multiplier != 1 and not divisor:
            self.refuse("multiplies the response, which only a ratio can be. To convert a unit, use `recode`.")
        if divisor == response:
            self.refuse(f"divides {response!r} by itself. Name two columns.")
        shift = self.shift() if transform and self.accept("+") else 0.0
        if transform:
            self.expect(")")
        return Formula(self.text, response, transform, (), (), frozenset(), shift, divisor, multiplier)

    def limited(self, terms: Iterable[Term]) -> list[Term]:
        distinct = _distinct(terms)
        if len(distinct) > capacity.FIXED_COLUMNS:
            self.refuse(f"has more than {capacity.FIXED_COLUMNS} terms. Simplify it.")
        return distinct

    def atom(self, depth: int) -> list[Term]:
        if not self.accept("("):
            function = self.call(
                ("factor", *LOGARITHMS), "only factor(), log() and log10() are known there. Add the column to the data."
            )
            column = self.name()
            if function:
                self.expect(")")
            known = self.functions.setdefault(column, function)
            if known != function and {known, function} & {*LOGARITHMS}:
                self.refuse(f"has {column!r} both as a logarithm and otherwise. Keep one.")
            self.functions[column] = function or known
            return [(column,)]
        if depth > _DEEPEST:
            self.refuse("has too many nested brackets. Simplify it.")
        terms = self.product(depth + 1)
        while self.accept("+"):
            terms = self.limited(terms + self.product(depth + 1))
        self.expect(")")
        return terms

    def interaction(self, depth: int) -> list[Term]:
        terms = self.atom(depth)
        while self.accept(":"):
            others = self.atom(depth)
            terms = self.limited(left + right for left in terms for right in others)
        return terms

    def product(self, depth: int = 0) -> list[Term]:
        terms = self.interaction(depth)
        while (operator := self.peek()) in ("*", "/"):
            self.at += 1
            others = self.interaction(depth)
            if operator == "*":
                terms = self.limited([*terms, *others, *(left + right for left in terms for right in others)])
            else:
                outer = tuple(column for term in terms for column in term)
                terms = self.limited([*terms, *(outer + right for right in others)])
        return terms

    def formula(self) -> Formula:
        left = self.response()
        self.expect("~")
        fixed: list[Term] = []
        random: list[Term] = []
        while True:
            if (self.peek(), self.peek(1)) == ("(", "1"):
                self.at += 2
                if not self.accept("|"):
                    self.refuse("has a random slope. Only random intercepts are supported: write (1|group).")
                random += self.product()
                self.expect(")")
            elif self.peek() == "(" and self.peek(1) in ("0", "-"):
                self.refuse("has a random slope. Only random intercepts are supported: write (1|group).")
            elif not self.accept("1"):
                fixed = self.limited(fixed + self.product())
            if not self.accept("+"):
                break
        if self.peek():
            self.unexpected("'+' or the end")
        if len(random := _distinct(random)) > capacity.RANDOM_TERMS:
            self.refuse(f"has more than {capacity.RANDOM_TERMS} random terms. Simplify it.")
        if any(left.response in term for term in (*fixed, *random)):
            self.refuse(f"has {left.response!r} on both sides. Take it out of the right side.")
        logarithms = {column: function for column, function in self.functions.items() if function in LOGARITHMS}
        for column in (column for term in random for column in term if column in logarithms):
            self.refuse(f"has the logarithm of {column!r} in a random term. Only a covariate can be one.")
        return replace(
            left,
            fixed=tuple(sorted(fixed, key=len)),
            random=tuple(random),
            factors=frozenset(column for column, function in self.functions.items() if function == "factor"),
            logarithms=tuple(logarithms.items()),
        )


def parse_formula(text: str) -> Formula:
    if not isinstance(text, str):
        raise InputError(f"The formula must be text, such as 'y ~ (1|study)', not {type(text).__name__}.")
    return _FormulaParser(text).formula()
