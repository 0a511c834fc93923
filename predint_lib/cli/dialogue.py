"""The questions of `predint init --from` on a terminal."""

import sys
from collections.abc import Callable

from predint_lib.cli.output import say
from predint_lib.drafting.interview import Interview
from predint_lib.drafting.questions import Answers, FormQuestion
from predint_lib.errors import listing

_MOST_OPTIONS = 20  # at a time
_ROWS_SHOWN, _COLUMNS_SHOWN, _CELL_WIDTH = 4, 8, 13


def is_attended() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def say_answers(found: Interview) -> None:
    """Each question with its answer so far, and what follows."""
    for number, question in enumerate(found.questions, 1):
        answer = "?" if question.chosen is None else listing([each.label for each in question.picked], 5, "; ")
        say(f"{number:>3}. {question.text} {answer or 'None'}")
    if not found.open:
        say(found.problem or found.sentence)


def _say_table(found: Interview) -> None:
    view = found.view(count=_ROWS_SHOWN)
    for cells in (view.columns, *(row.cells for row in view.rows)):
        shown = (" ".join(cell.split())[:_CELL_WIDTH].ljust(_CELL_WIDTH) for cell in cells[:_COLUMNS_SHOWN])
        say(f"     {' '.join(shown)}".rstrip())


def _numbers(reply: str, most: int) -> list[int]:
    """Empty unless the reply is nothing but numbers up to `most`."""
    known = {str(number): number for number in range(most + 1)}
    parts = reply.replace(",", " ").split()
    return [known[part] for part in parts] if known.keys() >= set(parts) else []


def _put(question: FormQuestion) -> list[str] | None:
    """The chosen options' values; None to leave the question as it is."""
    say(f"\n{question.text} {question.help}".rstrip())
    count, start = len(question.options), 0
    what = "numbers with spaces between them (0 for none)" if question.many else "a number"
    otherwise = "decide later" if question.chosen is None else "keep what is marked"
    while True:
        for number, option in enumerate(question.options[start : start + _MOST_OPTIONS], start + 1):
            mark = "*" if option.value in (question.chosen or ()) else " "
            say(f" {mark}{number:>3}. {option.label}{f'   {option.detail}' * bool(option.detail)}")
        start = min(start + _MOST_OPTIONS, count)
        while True:
            reply = input(f"Type {what}{', m for more' * (start < count)}, or just Enter to {otherwise}: ").strip()
            numbers = _numbers(reply, count)
            if not reply:
                return None
            if numbers and (question.many or (len(numbers) == 1 and numbers[0])):
                return [question.options[number - 1].value for number in numbers if number]
            if reply == "m":
                break


def agree(ask: Callable[[Answers], Interview]) -> tuple[Interview, bool]:
    """Puts what is open, then lets the user change any answer. Also gives whether they agreed to the result."""
    answers: dict[str, list[str]] = {}
    postponed: set[str] = set()
    found = ask(answers)
    _say_table(found)
    try:
        while True:
            question = next((each for each in found.open if each.id not in postponed), None)
            if not question:
                say()
                say_answers(found)
                reply = input(
                    "Type a question's number to change its answer, y if all is right, or just Enter to decide later: "
                )
                if (reply := reply.strip().casefold()) in ("", "y", "yes"):
                    return found, bool(reply) and not (found.open or found.problem)
                if not any(numbers := _numbers(reply, len(found.questions))[:1]):
                    continue
                question = found.questions[numbers[0] - 1]
            if (answer := _put(question)) is None:
                postponed.add(question.id)
                continue
            answers[question.id] = answer
            found = ask(answers)
            if question.topic == "Table":
                _say_table(found)
    except EOFError:
        return found, False
