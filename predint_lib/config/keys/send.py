"""SEND studies as the data, and the keys that this implies."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from predint_lib.config.keys.rows import RowKeys
from predint_lib.config.values import Condition, Label, Labels, Name, listed
from predint_lib.reading.send.terms import CONTROL, DECISION, DESIGN

_IMPLIED = {"cluster": "STUDYID", "animal": "USUBJID", "date": "STSTDTC", "group": "group", "dose": "dose"}
_ENTRIES = TypeAdapter(list[dict[Name, Annotated[list[Label], BeforeValidator(listed)]]])
_EXAMPLE = "[{STUDYID: X, SETCD: [1, 2]}]"


class ChosenControls(dict[str, list[str]]):
    """The list form of `control`. The reader follows its entries; for all later steps it is a plain condition."""

    def __init__(self, entries: Sequence[Mapping[str, Sequence[str]]] = ()) -> None:
        super().__init__({DECISION: [CONTROL]})
        self.entries = entries


def _condition_or_entries(given: object, as_condition: ValidatorFunctionWrapHandler) -> object:
    if not isinstance(given, list | tuple):
        return as_condition(given)
    entries = _ENTRIES.validate_python(given)
    if not all(entry.get("STUDYID") and len(entry) > 1 for entry in entries):
        raise ValueError(f"needs the STUDYID and the chosen sets in each entry, as in {_EXAMPLE}.")
    return ChosenControls(entries)


def _domain(name: str) -> str:
    if len(name) != 2 or not name.isalpha() or name.upper() in DESIGN:
        raise ValueError(f"must be a domain of results or findings, such as LB, BW, OM, MI or MA, not {name!r}.")
    return name.upper()


_Controls = Annotated[
    Condition,
    WrapValidator(
        _condition_or_entries,
        json_schema_input_type=Condition | list[dict[Name, Labels | Annotated[list[Label], Field(max_length=0)]]],
    ),
    PlainSerializer(lambda given: getattr(given, "entries", given)),
]


class SendKeys(RowKeys):
    send: Annotated[Name, AfterValidator(_domain)] | None = None
    """The SEND domain to read, such as `LB`. `data` then names study folders, or a folder of them, and only negative
    controls are history. It sets `cluster`, `animal`, `date`, `unit`, `group` and `dose`."""
    control: _Controls | None = None
    """Only these rows can be history. Unlike `where`, it keeps the others, so that they can be judged. With `send`, a
    list such as `[{STUDYID: X, SETCD: [1, 2]}]`: each entry replaces the reader's decision for that study."""

    @model_validator(mode="before")
    @classmethod
    def _imply(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not (given := cls._known_keys(given)).get("send"):  # type: ignore[operator]
            return given
        domain = str(given["send"]).strip().upper()
        unit = domain + ("ORRESU" if f"{domain}ORRES" in str(given.get("formula")) else "STRESU")
        implied = _IMPLIED | ({"unit": unit} if "formula" in given else {})
        return {**implied, **given, "control": listed(given.get("control", []))}

    @model_validator(mode="after")
    def _lists_need_send(self) -> Self:
        if isinstance(self.control, ChosenControls) and not self.send:
            raise ValueError("has a list as `control`, which needs `send`. Write a condition such as {dose: 0}.")
        return self
