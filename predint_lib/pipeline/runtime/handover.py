"""Hands a job to the run's workers: `python -S handover.py SOCKET ARGUMENTS...`.

It starts once for each job, so it uses the bare `_socket`: importing `socket` would double its time.
"""

import _socket
import sys

if __name__ == "__main__":
    connection = _socket.socket(_socket.AF_UNIX)
    connection.connect(sys.argv[1])
    message = "\0".join(sys.argv[2:]).encode(sys.getfilesystemencoding(), "surrogateescape")
    outputs = b"".join(descriptor.to_bytes(4, sys.byteorder) for descriptor in (1, 2))
    connection.sendmsg([message], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, outputs)])
    status = connection.recv(1)
    if not status:
        print("Stopped: the job was killed, perhaps for lack of memory.", file=sys.stderr)
    sys.exit(status[0] if status else 1)
