"""The run, assessment or export that the app has started. It is the very command that a night would run."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from predint_lib.app.files import inside
from predint_lib.errors import InputError
from predint_lib.pipeline import layout
from predint_lib.pipeline.project import BackgroundCommand, is_busy

_ERROR = "Error: "
_LAST_LINES = 5  # shown of a command that died without a message of its own


@dataclass
class AppJob:
    kind: str  # the command's name
    title: str
    subjects: list[str]  # the assessed label, or the studies that the user asked for
    command: BackgroundCommand = field(repr=False)
    started: float = field(default_factory=time.time)
    is_stopped: bool = False

    @property
    def is_going(self) -> bool:
        return self.command.status is None

    @property
    def errors(self) -> list[str]:
        if self.is_stopped or not self.command.status:
            return []
        output = self.command.output
        said = [line.removeprefix(_ERROR) for line in output if line.startswith(_ERROR)]
        return said or ["\n".join(output[-_LAST_LINES:]) or f"It ended with the status {self.command.status}."]


class Jobs:
    """One at a time, as the folder's lock demands."""

    def __init__(self) -> None:
        self.latest: AppJob | None = None
        self._starting = threading.Lock()

    def start(self, kind: str, arguments: Sequence[str], title: str, subjects: Sequence[str] = ()) -> None:
        with self._starting:
            if self.latest and self.latest.is_going:
                if (self.latest.title, self.latest.subjects) == (title, list(subjects)):
                    return  # a double click, or a second tab
                raise InputError("Something else is still being computed. Wait for it to end, or stop it.")
            for folder in (layout.WORK, layout.STUDIES, layout.LOGS, layout.ASSESSMENTS, layout.EXPORTS, layout.STATE):
                inside(folder)
            if is_busy():
                raise InputError("Another run, such as the nightly one, is going in this folder. Wait for it to end.")
            self.latest = AppJob(kind, title, list(subjects), BackgroundCommand([kind, *arguments]))

    def stop(self) -> None:
        if (job := self.latest) and job.is_going:
            job.is_stopped = True
            job.command.stop()
