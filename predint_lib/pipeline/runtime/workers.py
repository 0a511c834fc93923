"""Runs local jobs as forks of one process with the libraries loaded: importing them costs more than most jobs do."""

import ctypes
import gc
import os
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module

from predint_lib.pipeline import layout
from predint_lib.pipeline.runtime import job

SOCKET = layout.STATE / "workers" / "socket"
_SET_PARENT_DEATH_SIGNAL = 1


def die_with_parent(parent: int) -> None:
    """So that `kill -9` of a run leaves nothing going. Elsewhere than on Linux, jobs finish and hold the lock."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)


class Workers:
    def __init__(self) -> None:
        self.listener = socket.socket(socket.AF_UNIX)
        self._running: set[int] = set()

    def listen(self) -> bool:
        """False on a disk that cannot hold sockets; each job then starts its own Python."""
        try:
            SOCKET.parent.mkdir(mode=0o700, exist_ok=True)
            SOCKET.parent.chmod(0o700)
            SOCKET.unlink(missing_ok=True)
            self.listener.bind(str(SOCKET))
            self.listener.listen(1024)
        except OSError:
            return False
        return True

    def warm_up(self) -> None:
        for stage in job.STAGES:
            import_module(f"predint_lib.pipeline.stages.{stage}")
        import_module("predint_lib.report.study").warm_up()
        gc.freeze()  # keeps the collector from copying the shared pages in every fork

    def accept(self) -> None:
        self._running -= {pid for pid in self._running if os.waitpid(pid, os.WNOHANG)[0]}
        connection, parent = self.listener.accept()[0], os.getpid()
        sys.stdout.flush()
        with connection:
            if pid := os.fork():
                self._running.add(pid)
                return
            try:
                die_with_parent(parent)
                message, outputs, _, _ = socket.recv_fds(connection, 2**16, 2)
                for target, descriptor in enumerate(outputs, 1):
                    os.dup2(descriptor, target)
                status = job.main(os.fsdecode(message).split("\0"))
                sys.stdout.flush()
                connection.send(bytes([status]))
            finally:
                os._exit(0)

    def close(self) -> None:
        self.listener.close()
        for pid in self._running:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
        with suppress(OSError):
            SOCKET.unlink()
            SOCKET.parent.rmdir()
