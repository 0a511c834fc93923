"""The Snakemake command line of `predint run`."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout

# The run has its own lock, writes are atomic, and work folders are never out of date; Snakemake need track none of it.
_OWN_BOOKKEEPING = ("--rerun-triggers", "mtime", "--nolock", "--ignore-incomplete", "--drop-metadata")
_REFUSED = ("--directory", "--snakefile", "--touch", "--config", "--configfiles")
_REFUSED_SHORT = re.compile(r"-[nkpF]*[dstC]")


def _has(options: list[str], *names: str) -> bool:
    return any(option.partition("=")[0] in names for option in options)


def _is_refused(option: str) -> bool:
    """Snakemake also takes abbreviations, and the touch executor by name."""
    name = option.partition("=")[0]
    if len(name) > 3 and any(refused.startswith(name) for refused in _REFUSED):
        return True
    return bool(_REFUSED_SHORT.match(option) or re.fullmatch(r"(--exec\w*=|-e)?touch", option))


def _slurm_options(options: list[str]) -> list[str]:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise ConfigError("--profile slurm needs Snakemake's SLURM plugin: install predint-lib[slurm].")
    if not (shutil.which("sbatch") and shutil.which("scontrol")):
        raise ConfigError("--profile slurm needs SLURM's commands, such as sbatch. Run it on the cluster's login node.")
    settings = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, check=False)
    if settings.returncode:
        raise ConfigError(f"SLURM does not answer: {settings.stderr.strip()}")
    chosen = ["--profile", str(layout.profile("slurm"))]
    if not re.search(r"^AccountingStorageType\s*=.*slurmdbd", settings.stdout, re.MULTILINE):
        chosen += [
            "--slurm-status-command",
            "squeue",
            *([] if _has(options, "--slurm-account") else ["--slurm-no-account"]),
        ]
    return chosen


def snakemake_command(cores: str | None, profile: str | None, options: list[str]) -> list[str]:
    for option in filter(_is_refused, options):
        raise ConfigError(f"`predint run` cannot pass on {option}: it computes its own workflow, here, on one config.")
    if cores is None or cores == "all":
        cores = str(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    elif not re.fullmatch(r"[1-9]\d{0,4}", cores):
        raise ConfigError(f"--cores must be a whole number of 1 or more, or 'all', not {cores!r}.")
    chosen = _slurm_options(options) if profile == "slurm" else ["--profile", profile] if profile else []
    # For a remote executor, --cores would cap the cluster's cores.
    is_remote = profile == "slurm" or _has(options, "--executor", "-e", "--jobs", "-j")
    return [
        *(sys.executable, "-P", "-m", "snakemake", "--snakefile", layout.snakefile()),
        *("--workflow-profile", str(layout.profile("default")), "--local-cores" if is_remote else "--cores", cores),
        *chosen,
        *_OWN_BOOKKEEPING,
        *options,
    ]
