"""`predint verify`."""

from contextlib import suppress
from pathlib import Path

from predint_lib.archive.entries import Entry
from predint_lib.archive.verify import verify
from predint_lib.cli.output import say
from predint_lib.config import DEFAULT_PATH
from predint_lib.config.load import load_config
from predint_lib.errors import ConfigError, InputError, counted, listing
from predint_lib.pipeline import layout

_MOST_LISTED = 50


def verify_entry(given: Path) -> int:
    places = [given, layout.RESULTS / "archive" / given]
    with suppress(ConfigError):
        places.append(load_config(DEFAULT_PATH).archive / given)
    folder = next((path for path in places if path.is_dir()), given)
    if not any((folder / name).is_file() for name in ("manifest.json", "config.yaml")):
        raise ConfigError(f"{given} is no archive entry. Name one folder of the archive, which holds a manifest.json.")
    entry = Entry(folder)
    try:
        verdict = verify(entry)
    except InputError as error:
        say(f"{folder} could NOT be verified: {error}")
        return 1
    if not verdict.same_software:
        made_with = ", ".join(f"{name} {version}" for name, version in entry.manifest["versions"].items())
        say(f"The entry was made with other software ({made_with}), so notes are not compared.")
    if verdict.failed:
        say(f"No limits to check for {listing(verdict.failed)}, which had failed.")
    for correction, differences in verdict.corrected.items():
        say(f"Corrected since this entry was made, which is no damage: {correction}")
        for difference in differences[:_MOST_LISTED]:
            say(f"  {difference}")
    for difference in verdict.differences[:_MOST_LISTED]:
        say(f"  {difference}")
    if verdict.differences:
        say(f"{folder} does NOT agree with its recomputation: {counted(len(verdict.differences), 'difference')}.")
        return 1
    redrawn = f"; {verdict.redrawn:,} of them only within their Monte Carlo error" if verdict.redrawn else ""
    corrected = ", but for the corrections above" if verdict.corrected else ""
    say(f"{folder} agrees with its recomputation in {counted(verdict.rows, 'row')}{corrected}{redrawn}.")
    return 0
