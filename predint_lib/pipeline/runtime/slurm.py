"""What a run must know of SLURM, and do to it, beyond Snakemake's plugin."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from importlib.util import find_spec

from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout


def _ask(*command: str) -> str:
    try:
        answer = subprocess.run(command, capture_output=True, text=True, check=False, timeout=120)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ConfigError(f"SLURM does not answer: {error}") from None
    if answer.returncode:
        raise ConfigError(f"SLURM does not answer: {answer.stderr.strip()}")
    return answer.stdout


def check_installed() -> None:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise ConfigError("--profile slurm needs Snakemake's SLURM plugin: install predint-lib[slurm].")
    if not (shutil.which("sbatch") and shutil.which("scontrol")):
        raise ConfigError("--profile slurm needs SLURM's commands, such as sbatch. Run it on the cluster's login node.")


def profile_options(has_account: bool) -> list[str]:
    chosen = ["--profile", str(layout.profile("slurm"))]
    if re.search(r"^AccountingStorageType\s*=.*slurmdbd", _ask("scontrol", "show", "config"), re.MULTILINE):
        return chosen
    return [*chosen, "--slurm-status-command", "squeue", *([] if has_account else ["--slurm-no-account"])]


def most_minutes(settings: str) -> int | None:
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


def cancel(messages: str) -> None:
    """By the name that all jobs of the run share, since Snakemake overlooks those that it is submitting or checking."""
    for name in re.findall(r"SLURM run ID: ([\w-]+)", messages):
        with suppress(ConfigError):
            _ask("scancel", "--name", name)


def failures(messages: str) -> dict[str, str]:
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
