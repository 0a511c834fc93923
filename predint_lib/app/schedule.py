"""How to have this project run every night, for each kind of system."""

import shlex
import sys
from dataclasses import dataclass
from pathlib import Path, PurePath
from xml.sax.saxutils import escape

HOUR, MINUTE = 4, 30  # this time exists, once, on the nights when the clocks change
_ARGUMENTS = ("-P", "-m", "predint_lib", "run", "--alert")
_LOG = "nightly.log"


@dataclass(frozen=True)
class Schedule:
    system: str
    steps: list[tuple[str, str]]  # what to do, and the text to copy for it
    ending: str  # how to stop it again


def _linux(python: str, folder: PurePath) -> Schedule:
    command = f"cd {shlex.quote(str(folder))} && {shlex.join([python, *_ARGUMENTS])} >> {_LOG} 2>&1"
    # To cron, a bare % ends the line.
    line = f"{MINUTE} {HOUR} * * * " + command.replace("%", r"\%")
    steps = [("Open a terminal, and run:", "crontab -e"), ("Add this line, and save:", line)]
    return Schedule("Linux", steps, "To stop it, delete that line again.")


def _macos(python: str, folder: PurePath) -> Schedule:
    label = "predint." + "".join(each if each.isascii() and each.isalnum() else "-" for each in folder.name)
    file, log = f"~/Library/LaunchAgents/{label}.plist", escape(str(folder / _LOG))
    arguments = "".join(f"<string>{escape(each)}</string>" for each in (python, *_ARGUMENTS))
    agent = f"""<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0"><dict>
  <key>Label</key><string>{label}</string>
  <key>WorkingDirectory</key><string>{escape(str(folder))}</string>
  <key>ProgramArguments</key><array>{arguments}</array>
  <key>StartCalendarInterval</key>
  <dict><key>Hour</key><integer>{HOUR}</integer><key>Minute</key><integer>{MINUTE}</integer></dict>
  <key>StandardOutPath</key><string>{log}</string>
  <key>StandardErrorPath</key><string>{log}</string>
</dict></plist>"""
    steps = [(f"Save this as plain text in {file}:", agent), ("Open Terminal, and run:", f"launchctl load {file}")]
    return Schedule("macOS", steps, f"To stop it, run launchctl unload {file}, and delete that file.")


def _windows(python: str, folder: PurePath) -> Schedule:
    def quoted(text: str) -> str:
        return "'" + "".join(each * 2 if each in "'\u2018\u2019" else each for each in text) + "'"

    name, command = f"predint {folder.name}", f'/c ""{python}" {" ".join(_ARGUMENTS)} >> {_LOG} 2>&1"'
    script = (
        f"$action = New-ScheduledTaskAction -Execute cmd.exe -Argument {quoted(command)} "
        f"-WorkingDirectory {quoted(str(folder))}\n"
        f"$trigger = New-ScheduledTaskTrigger -Daily -At {HOUR:02}:{MINUTE:02}\n"
        "$settings = New-ScheduledTaskSettingsSet -StartWhenAvailable\n"
        f"Register-ScheduledTask -TaskName {quoted(name)} -Action $action -Trigger $trigger -Settings $settings"
    )
    steps = [("Open PowerShell from the Start menu, and paste these lines:", script)]
    return Schedule(
        "Windows", steps, f"It runs while you are signed in. To stop it, delete “{name}” in Task Scheduler."
    )


def schedule(platform: str = sys.platform, python: str = sys.executable, folder: PurePath | None = None) -> Schedule:
    """The steps for this system, with the paths of this installation and this project."""
    write = {"win32": _windows, "darwin": _macos}.get(platform, _linux)
    return write(python, folder or Path.cwd())
