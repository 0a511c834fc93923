"""The choices about the limits that no table raises: the window, the level, the side and the method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from predint_lib.common.fixes import Edit
from predint_lib.config.schema import Study
from predint_lib.stats.settings import METHODS

_PRESENT = "present"
_METHOD_WORDS = {
    "auto": "Automatic: allows for a short history",
    "calibrated": "Calibrated by bootstrap, as in Menssen’s paper",
    "small_sample": "Always allow for a short history",
    "empirical": "Take the shape from the data (single values only)",
    "asymptotic": "Normal approximation, without calibration",
}


class Alternative(NamedTuple):
    label: str
    value: Any  # of the key


@dataclass(frozen=True)
class Setting:
    key: str
    text: str
    help: str
    alternatives: dict[str, Alternative]
    present: str  # the alternative that the config has

    def chosen(self, answers: Mapping[str, str]) -> str:
        return answer if (answer := answers.get(self.key, "")) in self.alternatives else self.present


def _setting(key: str, text: str, help: str, value: Any, own_label: str, *offered: Alternative) -> Setting:
    """A value from a hand-written config that is not among those offered becomes one more alternative."""
    alternatives = {str(number): each for number, each in enumerate(offered)}
    present = next((name for name, each in alternatives.items() if each.value == value), _PRESENT)
    if present == _PRESENT:
        alternatives[_PRESENT] = Alternative(own_label, value)
    return Setting(key, text, help, alternatives, present)


def settings_of(study: Study, is_dated: bool) -> Iterator[Setting]:
    window = study.window.model_dump(mode="json", exclude_none=True) if study.window else None
    if is_dated or window:
        yield _setting(
            "window",
            "How much of the past counts?",
            "Methods and animals drift, so old experiments may mislead. But few experiments give wide limits.",
            window,
            "As it is set: " + ", ".join(f"{key} {value}" for key, value in (window or {}).items()),
            Alternative("All of it", None),
            *(Alternative(f"The last {years} years", {"years": years}) for years in (2, 3, 5, 7, 10)),
            *(Alternative(f"The latest {last} experiments", {"last": last}) for last in (10, 20, 30, 50)),
        )
    if not study.tolerance_interval:  # which has a level of its own
        yield _setting(
            "alpha",
            "How many new controls should fall inside the limits?",
            "A higher level gives wider limits and fewer false alarms.",
            study.alpha,
            f"{100 * (1 - study.alpha):g}%",
            *(Alternative(f"{100 * (1 - alpha):g}%", alpha) for alpha in (0.1, 0.05, 0.01)),
        )
    yield _setting(
        "alternative",
        "Which side matters?",
        "For a tumour incidence, often only the upper one does.",
        study.alternative,
        study.alternative,
        Alternative("Both: a lower and an upper limit", "both"),
        Alternative("An upper limit only", "upper"),
        Alternative("A lower limit only", "lower"),
    )
    fitting = [name for name in _METHOD_WORDS if study.type in (METHODS[name].responses or [study.type])]
    yield _setting(
        "method",
        "How should the limits be computed?",
        "Automatic suits nearly all data.",
        study.method,
        study.method,
        *(Alternative(_METHOD_WORDS[name], name) for name in fitting),
    )


def setting_edits(settings: list[Setting], answers: Mapping[str, str]) -> list[Edit]:
    changed = [each for each in settings if each.chosen(answers) != each.present]
    return [Edit(each.key, each.alternatives[each.chosen(answers)].value) for each in changed]
