"""The shipped crontab and systemd units, by their own command lines."""

import configparser
import os
import re
import shlex
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.lab import PREDINT
from tests.shared import ROOT

NIGHTLY = ROOT / "workflow" / "nightly"
MINUTE, HOUR, *_, CRON_COMMAND = (NIGHTLY / "crontab").read_text().splitlines()[-1].split(maxsplit=5)


def unit(name):
    parsed = configparser.ConfigParser(interpolation=None)
    parsed.read(NIGHTLY / name)
    return parsed


def here(command):
    return command.replace("/srv/controls", ".").replace("/opt/predint/bin/predint", shlex.join(PREDINT))


def test_cron_and_systemd_mail_alerts_and_nothing_on_a_quiet_night(lab):
    lab.add_deaths(future={"data": "now.csv"}).write("now.csv", "dead,animals\n40,50\n")
    assert "%" not in CRON_COMMAND, "cron would cut the line there"
    alert, hook = lab.call(["sh", "-c", here(CRON_COMMAND)]).splitlines()
    assert alert.startswith("Alert (outside): deaths: 1 of 1 value") and "status 3" in hook
    assert lab.call(["sh", "-c", here(CRON_COMMAND)]) == ""
    assert "status 124" in lab.call(["sh", "-c", here(CRON_COMMAND).replace(" 3h ", " 0.01s ")])

    service = unit("predint.service")
    (lab.entries[0] / "config.yaml").unlink()
    printed = lab.call(shlex.split(here(service["Service"]["ExecStart"])), status=3)
    lab.write(here(service["Service"]["StandardOutput"]).removeprefix("truncate:"), printed)
    lab.write("bin/mail", "#!/bin/sh\ncat\n").chmod(0o755)
    lab.variables["PATH"] = f"{lab.folder / 'bin'}:{os.environ['PATH']}"
    mailed = lab.call(shlex.split(here(unit(service["Unit"]["OnFailure"])["Service"]["ExecStart"])))
    assert "Alert (archive)" in mailed and service["Service"]["TimeoutStartSec"]


@pytest.mark.parametrize(
    "zone", ["Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York", "America/Santiago"]
)
def test_their_time_exists_once_on_every_day(zone):
    assert re.search(f" 0?{HOUR}:{MINUTE}:00", unit("predint.timer")["Timer"]["OnCalendar"])
    moments = (datetime(2026, 1, 1, 12, tzinfo=UTC) + timedelta(minutes=30 * step) for step in range(48 * 365))
    local = (moment.astimezone(ZoneInfo(zone)) for moment in moments)
    assert sum((each.hour, each.minute) == (int(HOUR), int(MINUTE)) for each in local) == 365
