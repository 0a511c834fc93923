"""The Snakemake command line of a run, and what the run must know of SLURM beyond Snakemake's plugin."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout
from predint_lib.pipeline.runtime.workers import available

# The run has its own lock, writes are atomic, and work folders are never out of date; Snakemake need track none of it.
_OWN_BOOKKEEPING = ("--rerun-triggers", "mtime", "--nolock", "--ignore-incomplete", "--drop-metadata")
_REFUSED = ("--directory", "--snakefile", "--touch", "--config", "--configfiles")
_REFUSED_SHORT = re.compile(r"-[nkpF]*[dstC]")


def _ask(*command: str) -> str:
    try:
        answer = subprocess.run(command, capture_output=True, text=True, check=False, timeout=120)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ConfigError(f"SLURM does not answer: {error}") from None
    if answer.returncode:
        raise ConfigError(f"SLURM does not answer: {answer.stderr.strip()}")
    return answer.stdout


def _check_slurm() -> None:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise ConfigError("--profile slurm needs Snakemake's SLURM plugin: install predint-lib[slurm].")
    if not (shutil.which("sbatch") and shutil.which("scontrol")):
        raise ConfigError("--profile slurm needs SLURM's commands, such as sbatch. Run it on the cluster's login node.")


def _slurm_options(has_account: bool) -> list[str]:
    chosen = ["--profile", str(layout.profile("slurm"))]
    if re.search(r"^AccountingStorageType\s*=.*slurmdbd", _ask("scontrol", "show", "config"), re.MULTILINE):
        return chosen
    return [*chosen, "--slurm-status-command", "squeue", *([] if has_account else ["--slurm-no-account"])]


def _partition_minutes(settings: str) -> int | None:
    """The time limit of the partitions that Snakemake's settings name, or else of the default one.

    SLURM keeps a job that asks for more in its queue for ever.
    """
    named = re.findall(r"slurm_partition\s*[=:][\s'\"]*([\w.,-]+)", settings) or [
        os.environ.get("SBATCH_PARTITION", "")
    ]
    wanted, limits = set(",".join(named).split(",")) - {""}, []
    with suppress(ConfigError):
        listed = _ask("sinfo", "--noheader", "--format", "%P %l")
        # A star marks the default; a limit is [[days-]hours:]minutes:seconds.
        for name, star, days, hours, minutes in re.findall(r"(\S+?)(\*?) +(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", listed):
            if name in wanted if wanted else star:
                limits.append((int(days or 0) * 24 + int(hours or 0)) * 60 + int(minutes))
    return min(limits, default=None)


def cancel_slurm_jobs(messages: str) -> None:
    """Cancels by the name that the run's jobs share, since Snakemake overlooks those that it is just submitting."""
    for name in re.findall(r"SLURM run ID: ([\w-]+)", messages):
        with suppress(ConfigError):
            _ask("scancel", "--name", name)


def slurm_failures(messages: str) -> dict[str, str]:
    """SLURM's own reason for each job that it refused or ended, by the path of the job's log."""
    reasons = {}
    for account in messages.split("Error in rule ")[1:]:
        log = re.search(r"^ +log: ([^\s,]+\.log)", account, re.MULTILINE)
        refusal = re.search(r"The error message was '(.*?)'\.\n", account, re.DOTALL)
        other = re.search(r"^ +message: (?!None)(.*?)(?: ?For further error details.*)?$", account, re.MULTILINE)
        if log and refusal:
            reasons[log[1]] = f"SLURM refused it: {' '.join(refusal[1].split())}"
        elif log and other:
            reasons[log[1]] = other[1]
    return reasons


def _is_refused(option: str) -> bool:
    """Whether the option would change the workflow or fake its results, also as an abbreviation."""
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
            _check_slurm()

    @property
    def is_plain(self) -> bool:
        """Whether it only asks for current results. Other options may ask for a dry run or a forced one."""
        return not self.options and self.profile in (None, "slurm")

    def _has(self, *names: str) -> bool:
        return any(option.partition("=")[0] in names for option in self.options)

    def most_minutes(self) -> int | None:
        """The longest time that a job may ask for."""
        files = Path(self.profile).glob("*.yaml") if self.profile else ()
        settings = " ".join([self.profile or "", *self.options, *(path.read_text(errors="replace") for path in files)])
        return _partition_minutes(settings) if "slurm" in settings else None

    def arguments(self, needs_jobs: bool) -> list[str]:
        chosen = ["--profile", self.profile] if self.profile else []
        if self.profile == "slurm":
            try:
                chosen = _slurm_options(self._has("--slurm-account"))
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
