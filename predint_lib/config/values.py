"""The value types of the config, and the base of its blocks."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from predint_lib.common import capacity
from predint_lib.common.labels import tidy
from predint_lib.design.calendar import as_day, range_end
from predint_lib.errors import suggestion


class Unset(str):
    """YAML's null. It unsets a key, but in a filter it is the text that was typed."""


def _text(value: object) -> str:
    if isinstance(value, bool):
        raise ValueError("was read as true or false; put the text in quotes.")
    if isinstance(value, Mapping | list | tuple):
        raise ValueError("must be one text; put it in quotes if it has brackets or a colon.")
    return "" if value is None else str(value)


def _as_cells_are(value: object) -> str:
    return tidy(_text(value))


def as_number(value: object) -> object:
    try:
        if isinstance(value, bool):
            raise TypeError
        return value if isinstance(value, int) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f"must be a number, with a point as its decimal mark, not {value!r}.") from None


def listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def one_or_many(schema: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [schema, {"type": "array", "items": schema, "minItems": 1}]})


def _range(given: Mapping[object, object]) -> dict[str, str]:
    ends = {str(key): _text(end) for key, end in given.items() if end is not None and not isinstance(end, Unset)}
    if not ends or ends.keys() - {"from", "to"}:
        raise ValueError("must be a value, a list of values, or a range such as {from: 28, to: 31}.")
    low, high = (range_end(ends.get(key, next(iter(ends.values())))) for key in ("from", "to"))
    if type(low) is not type(high) or low > high:  # type: ignore[operator]
        raise ValueError("needs two numbers or two dates, with `from` not above `to`.")
    return ends


def _choice(given: Any) -> list[str] | dict[str, str]:
    if isinstance(given, Mapping):
        return _range(given)
    if given in ([], ()):
        raise ValueError("is an empty list. Give at least one value.")
    return [_as_cells_are(each) for each in (given if isinstance(given, list | tuple) else [given])]


# A stored config gives a list of one name as that name, as it was written.
AS_WRITTEN = PlainSerializer(lambda texts: texts[0] if len(texts) == 1 else texts)
_SCALAR = {"type": ["string", "number", "boolean", "null"]}
Label = Annotated[str, BeforeValidator(_as_cells_are), WithJsonSchema(_SCALAR)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_cells_are)]
Location = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$"), BeforeValidator(_text)]
Names = Annotated[list[Name], Field(min_length=1), BeforeValidator(listed), one_or_many({"type": "string"})]
Labels = Annotated[list[Label], Field(min_length=1), BeforeValidator(listed), one_or_many(_SCALAR)]
_RANGE = {"type": "object", "properties": {"from": _SCALAR, "to": _SCALAR}, "additionalProperties": False}
_CHOICE = {"anyOf": [_SCALAR, {"type": "array", "items": _SCALAR, "minItems": 1}, _RANGE]}
Choice = Annotated[list[str] | dict[str, str], PlainValidator(_choice), WithJsonSchema(_CHOICE)]
Day = Annotated[date, BeforeValidator(as_day)]
Condition = Annotated[dict[Name, Choice], Field(min_length=1)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(as_number)]
Whole = Annotated[int, BeforeValidator(as_number)]
_Positive = Annotated[float, Field(gt=0, le=capacity.COUNT), BeforeValidator(as_number)]
Count = Annotated[int, Field(ge=1, le=capacity.COUNT), BeforeValidator(as_number)]
_Many = Field(min_length=1, max_length=capacity.FUTURE_VALUES)
Counts = Annotated[list[Count], _Many, BeforeValidator(listed), one_or_many({"type": "integer"})]
Exposures = Annotated[list[_Positive], _Many, BeforeValidator(listed), one_or_many({"type": "number"})]


class Block(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            raise ValueError(f"must be a block of keys such as {next(iter(cls.model_fields))}, not {given!r}.")
        unknown = [str(key) for key in given if key not in cls.model_fields]
        if unknown:
            problems = (f"has the unknown key {key!r}. {suggestion(key, cls.model_fields)}" for key in unknown)
            raise ValueError(" It also ".join(problems))
        return {key: value for key, value in given.items() if value is not None and not isinstance(value, Unset)}
