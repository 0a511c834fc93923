"""The commands and their exit statuses: 0 done, 1 a study failed, 2 bad config or usage."""

import gc
import sys
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from predint_lib.cli.interval_options import interval
from predint_lib.cli.output import complain, say
from predint_lib.common import __version__
from predint_lib.config import DEFAULT_PATH
from predint_lib.errors import ConfigError, InputError

app = typer.Typer(
    help="Calibrated prediction limits from historical control data.",
    epilog="Exit status: 0 done; 1 a study failed (the others are complete); 2 bad config or usage; 3 an alert.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_ConfigFile = Annotated[
    str, Option(metavar="FILE", help="The config. It replaces the default and is not merged with it.")
]
_AsOf = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The last day of the history. Default: today.")]
_Cores = Annotated[str | None, Option(metavar="N", help="Jobs at a time on this machine. Default: all cores.")]
_Profile = Annotated[
    str | None, Option(metavar="NAME", help="`slurm` for a SLURM cluster, or a Snakemake profile by name or path.")
]
_Template = Annotated[
    str | None, Option(metavar="FILE.docx", help="A Word file whose styles, page size, header and footer to take.")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"predint-lib {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("app")
def browse(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="The project's folder. It is made if need be.")] = Path(),
    port: Annotated[
        int | None, Option(metavar="N", min=0, max=65535, help="The port to listen on. Default: a free one.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Work in the browser: add data, answer a few questions, run, and get the documents."""
    from predint_lib.app.server import serve

    serve(folder, port, not no_browser, say)


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    source: Annotated[
        Path | None, Option("--from", metavar="PATH", help="Your own data: a file, a folder of files, or SEND studies.")
    ] = None,
) -> None:
    """Draft a config for your own data, or else write a small working example. Overwrites nothing."""
    from predint_lib.cli.init import write_draft, write_example

    if source is not None:
        raise typer.Exit(write_draft(folder, source))
    write_example(folder)


@app.command()
def check(
    configfile: _ConfigFile = DEFAULT_PATH,
    as_of: _AsOf = None,
    everything: Annotated[bool, Option("--all", help="List every series and warning, not a summary.")] = False,
) -> None:
    """Check the config and the data, and say what was read. Computes no limits."""
    from predint_lib.cli.check import TWO_SCREENS, check_studies

    raise typer.Exit(check_studies(configfile, as_of, None if everything else TWO_SCREENS))


# With no short option of ours, Snakemake's own, such as -n or -c2, pass through whole.
@app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": ["--help"]}
)
def run(
    context: typer.Context,
    configfile: _ConfigFile = DEFAULT_PATH,
    cores: _Cores = None,
    as_of: _AsOf = None,
    profile: _Profile = None,
    alert: Annotated[
        bool, Option("--alert", help="Print only what needs a person, and exit with 3 if anything does.")
    ] = False,
    accept: Annotated[
        bool, Option("--accept", help="Accept a loss of history, a new archive or a changed clock, and record that.")
    ] = False,
) -> None:
    """Bring the limits and reports in results/ up to date.

    Only studies whose data, config or software changed are recomputed. Any other option goes to Snakemake, such as
    --dry-run or --forceall.
    """
    from predint_lib.cli.run import run_pipeline

    raise typer.Exit(run_pipeline(configfile, cores, as_of, profile, context.args, alert, accept))


@app.command()
def assess(
    label: Annotated[
        str, Argument(metavar="LABEL", help="The cluster to judge, such as a study's number; or COLUMN=VALUE.")
    ],
    configfile: _ConfigFile = DEFAULT_PATH,
    cores: _Cores = None,
    as_of: _AsOf = None,
    profile: _Profile = None,
    template: _Template = None,
) -> None:
    """Judge one finished study against the history, group by group, and write results/assessments/LABEL.

    The nightly results and the limits in force stay as they are.
    """
    from predint_lib.cli.run import assess_cluster

    raise typer.Exit(assess_cluster(label, configfile, cores, as_of, profile, template))


@app.command()
def export(
    studies: Annotated[list[str] | None, Argument(metavar="[STUDY]...", help="Default: every study.")] = None,
    configfile: _ConfigFile = DEFAULT_PATH,
    cores: _Cores = None,
    as_of: _AsOf = None,
    profile: _Profile = None,
    template: _Template = None,
) -> None:
    """Write each study's historical control data as results/exports/STUDY.docx and STUDY.xlsx.

    The nightly results and the limits in force stay as they are.
    """
    from predint_lib.cli.run import export_studies

    raise typer.Exit(export_studies(studies or [], configfile, cores, as_of, profile, template))


app.command()(interval)


@app.command()
def verify(
    entries: Annotated[
        list[Path],
        Argument(metavar="ENTRY...", help="A folder of the archive, such as results/archive/20260102T030405Z."),
    ],
) -> None:
    """Recompute an archive entry, or an assessment, from its own contents, and say whether it agrees."""
    from predint_lib.cli.verify import verify_entry

    raise typer.Exit(max(map(verify_entry, entries)))


@app.command()
def selftest(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write its record.")] = Path(),
) -> None:
    """Check this installation against known results, and write selftest.docx and selftest.html.

    It needs no config and no network, and exits with 1 on any miss.
    """
    from predint_lib.cli.selftest import run_selftest

    raise typer.Exit(run_selftest(folder))


def main() -> None:
    gc.set_threshold(100_000)  # loading the libraries makes many objects and little garbage
    # Under cron, the locale may have no letter for δ or a label.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="predint")
    except InputError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, ConfigError) else 1)
    except (MemoryError, BrokenExecutor):  # the system kills a process of a pool when the memory is used up
        from predint_lib.pipeline.runtime.workers import OUT_OF_MEMORY

        complain(OUT_OF_MEMORY)
        sys.exit(1)
    except OSError as error:
        complain(f"{str(error).rstrip('.')}. Check the disk's free space and the permissions, then run again.")
        sys.exit(1)
