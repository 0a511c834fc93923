"""The plan of an assessment, its folder and its outcome."""

import hashlib
import re
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from predint_lib.config.judging import judging
from predint_lib.config.schema import Config
from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout
from predint_lib.pipeline.plan import Plan, digest, make_plan

_SAFE = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .()+#-]{0,58}[\w)])?", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class AssessmentOutcome:
    refusal: str = ""  # why there is no assessment
    lines: list[str] = field(default_factory=list)  # what it found
    failures: list[str] = field(default_factory=list)


def assessment_folder(label: str) -> Path:
    """A label that is no safe name on every disk gives a name like it, with a digest."""
    if _SAFE.fullmatch(label):
        return layout.ASSESSMENTS / label
    words = "-".join(re.findall(r"[A-Za-z0-9]+", label))[:50] or "study"
    return layout.ASSESSMENTS / f"{words}-{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:8]}"


def assessment_plan(config: Config, label: str, as_of: date | None) -> Plan:
    """Each study that names its clusters gets a work folder of its own, beside that of the night."""
    if not label or not label.isprintable():
        raise ConfigError("Name the cluster to assess, as it is written in the data.")
    named = {name: study for name, study in config.studies.items() if study.cluster_columns}
    if not named:
        raise ConfigError("No study of the config names its clusters. Add `cluster: COLUMN`, the column of studies.")
    nightly, studies = make_plan(config.model_copy(update={"studies": named}), as_of), {}
    for name, planned in nightly.studies.items():
        keys, key = judging(planned.study, label, means=True).in_effect(), digest(planned.key, label, nightly.as_of)
        studies[name] = replace(planned, keys=keys, key=key, nightly_keys=planned.keys)
    return replace(nightly, studies=studies, assessed=label)
