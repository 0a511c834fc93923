"""Hands a job to the run's workers: `python -S handover.py SOCKET ARGUMENTS...`. Imports only what starts at once."""

import os
import socket
import sys

if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(sys.argv[1])
        socket.send_fds(connection, [os.fsencode("\0".join(sys.argv[2:]))], [1, 2])
        status = connection.recv(1)
    if not status:
        print("Stopped: the job was killed, perhaps for lack of memory.", file=sys.stderr)
    sys.exit(status[0] if status else 1)
