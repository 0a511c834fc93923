"""The Snakemake command line of a run, and what the run must know of SLURM beyond Snakemake's plugin."""

import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass
from importlib.util import find_spec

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
class SiteProfile:
    """What a run must know of a Snakemake profile that is not ours."""

    name: str
    text: str
    executor: str  # empty for this machine
    sets_cores: bool
    is_plain: bool


def _site_profile(name: str) -> SiteProfile | None:
    """Lets Snakemake find and read the profile, by its path or name. None if there is no such profile."""
    from snakemake.cli import get_profile_dir, parse_args  # type: ignore[import-untyped]

    if not (found := get_profile_dir(name)):
        return None
    try:
        with redirect_stderr(said := io.StringIO()):
            settings = parse_args(["--profile", name, "--workflow-profile", "none"])[1]
    except (SystemExit, Exception) as error:
        reason = said.getvalue().rpartition("error: ")[2] if isinstance(error, SystemExit) else str(error)
        raise ConfigError(f"Snakemake refuses the profile {found[1]}: {' '.join(reason.split())}") from None
    refused = [key for key in ("directory", "touch", "config", "configfile") if getattr(settings, key)]
    for key in [*refused, *["executor: touch"] * (settings.executor == "touch")]:
        raise ConfigError(f"The profile {found[1]} sets `{key}`, but predint computes its own workflow. Take that out.")
    executor = "" if settings.executor in (None, "local", "dryrun") else settings.executor
    is_plain = not (settings.dryrun or settings.executor == "dryrun" or settings.forceall or settings.forcerun)
    text = found[1].read_text(errors="replace")
    return SiteProfile(name, text, executor, bool(settings.cores or settings.jobs), is_plain)


class SnakemakeCommand:
    """How to start Snakemake. It refuses bad options at once, before anything is touched."""

    def __init__(self, cores: str | None, profile: str | None, options: list[str]) -> None:
        for option in filter(_is_refused, options):
            raise ConfigError(
                f"`predint run` cannot pass on {option}: it computes its own workflow, here, on one config."
            )
        if cores is not None and not re.fullmatch(r"all|[1-9]\d{0,4}", cores):
            raise ConfigError(f"--cores must be a whole number of 1 or more, or 'all', not {cores!r}.")
        self.cores, self.options = cores, options
        name = profile or os.environ.get("SNAKEMAKE_PROFILE") or "none"
        self.site = None if name == "none" else _site_profile(name)
        self.is_our_slurm = name == "slurm" and not self.site
        if self.is_our_slurm:
            _check_slurm()
        elif name != "none" and not self.site:
            raise ConfigError(
                f"There is no Snakemake profile {name!r}{'' if profile else ', which SNAKEMAKE_PROFILE names'}. "
                "Give `slurm`, the path of a profile, or the name of one in Snakemake's configuration folder."
            )

    @property
    def is_plain(self) -> bool:
        """Whether it only asks for current results. Other options may ask for a dry run or a forced one."""
        return not self.options and (not self.site or self.site.is_plain)

    def _has(self, *names: str) -> bool:
        return any(option.partition("=")[0] in names for option in self.options)

    def most_minutes(self) -> int | None:
        """The longest time that a job may ask for."""
        settings = " ".join([*self.options, self.site.text if self.site else ""])
        return _partition_minutes(settings) if self.is_our_slurm or "slurm" in settings else None

    def _profile_and_cores(self, needs_jobs: bool) -> list[str]:
        chosen, is_remote = (
            ["--profile", self.site.name if self.site else "none"],
            bool(self.site and self.site.executor),
        )
        if self.is_our_slurm:
            try:
                chosen, is_remote = _slurm_options(self._has("--slurm-account")), True
            except ConfigError:
                if needs_jobs:
                    raise
        cores = str(available()) if self.cores in (None, "all") else str(self.cores)
        if is_remote or self._has("--executor", "-e", "--jobs", "-j"):
            # There --cores would cap the cluster's cores. Some clusters hand a job only the variables that are named.
            own = ["--local-cores", cores] if self.cores or not self.site else []
            return [*chosen, *own, "--envvars", layout.PLAN_VARIABLE, layout.RUNNER_VARIABLE]
        if self.site and self.site.sets_cores and not self.cores:
            return chosen
        # Snakemake weighs every waiting job at each step, which with many studies takes longer than their jobs do.
        return [*chosen, "--cores", cores, "--scheduler-subsample", str(2 * int(cores))]

    def arguments(self, needs_jobs: bool, target: str = "") -> list[str]:
        return [
            *(sys.executable, "-P", "-m", "predint_lib.pipeline.runtime.launch", str(os.getpid())),
            "any" if self.options or self.site or self.is_our_slurm else "local",
            *([target] if target else []),
            *("--snakefile", layout.snakefile(), "--workflow-profile", str(layout.profile("default"))),
            *self._profile_and_cores(needs_jobs),
            *_OWN_BOOKKEEPING,
            *self.options,
        ]
