"""The Snakemake command line of `predint run`."""

import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout
from predint_lib.pipeline.runtime import slurm
from predint_lib.pipeline.runtime.cores import available

# The run has its own lock, writes are atomic, and work folders are never out of date; Snakemake need track none of it.
_OWN_BOOKKEEPING = ("--rerun-triggers", "mtime", "--nolock", "--ignore-incomplete", "--drop-metadata")
_REFUSED = ("--directory", "--snakefile", "--touch", "--config", "--configfiles")
_REFUSED_SHORT = re.compile(r"-[nkpF]*[dstC]")


def _is_refused(option: str) -> bool:
    """Snakemake also takes abbreviations, and the touch executor by name."""
    name = option.partition("=")[0]
    if len(name) > 3 and any(refused.startswith(name) for refused in _REFUSED):
        return True
    return bool(_REFUSED_SHORT.match(option) or re.fullmatch(r"(--exec\w*=|-e)?touch", option))


@dataclass(frozen=True)
class SnakemakeCommand:
    cores: str | None
    profile: str | None
    options: list[str]

    def __post_init__(self) -> None:
        for option in filter(_is_refused, self.options):
            raise ConfigError(
                f"`predint run` cannot pass on {option}: it computes its own workflow, here, on one config."
            )
        if self.cores is not None and not re.fullmatch(r"all|[1-9]\d{0,4}", self.cores):
            raise ConfigError(f"--cores must be a whole number of 1 or more, or 'all', not {self.cores!r}.")
        if self.profile == "slurm":
            slurm.check_installed()

    @property
    def is_plain(self) -> bool:
        """Otherwise it may ask for anything, such as a dry run or a forced one."""
        return not self.options and self.profile in (None, "slurm")

    def _has(self, *names: str) -> bool:
        return any(option.partition("=")[0] in names for option in self.options)

    def most_minutes(self) -> int | None:
        """The longest time that a job may ask for."""
        files = Path(self.profile).glob("*.yaml") if self.profile else ()
        settings = " ".join([self.profile or "", *self.options, *(path.read_text(errors="replace") for path in files)])
        return slurm.most_minutes(settings) if "slurm" in settings else None

    def arguments(self, needs_jobs: bool) -> list[str]:
        chosen = ["--profile", self.profile] if self.profile else []
        if self.profile == "slurm":
            try:
                chosen = slurm.profile_options(self._has("--slurm-account"))
            except ConfigError:
                if needs_jobs:
                    raise
                chosen = []
        cores = str(available()) if self.cores in (None, "all") else str(self.cores)
        # For a remote executor, --cores would cap the cluster's cores.
        is_remote = (self.profile == "slurm" and chosen) or self._has("--executor", "-e", "--jobs", "-j")
        return [
            *(sys.executable, "-P", "-m", "predint_lib.pipeline.runtime.launch", str(os.getpid())),
            *("--snakefile", layout.snakefile(), "--workflow-profile", str(layout.profile("default"))),
            *("--local-cores" if is_remote else "--cores", cores),
            *chosen,
            *_OWN_BOOKKEEPING,
            *self.options,
        ]
