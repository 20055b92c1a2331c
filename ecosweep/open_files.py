"""Reads a user's file without releasing the locks that this process holds on it.

Closing any descriptor of a file releases all of a process's POSIX locks on that file. SQLite relies
on those: without them, another connection deletes the log that the caller is still committing to.
"""

import contextlib
import errno
import io
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import cast


@contextlib.contextmanager
def reading(path: Path) -> Iterator[io.BufferedReader]:
    """Give a stream to read to its end. A child process reads a file that is open in this one."""
    if not _is_open_here(path):
        with path.open("rb") as file:
            yield file
        return
    command = [shutil.which("cat") or "/bin/cat", str(path.absolute())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        yield cast(io.BufferedReader, child.stdout)
        _, complaint = child.communicate()
    if child.returncode:
        cause = complaint.decode(errors="replace").strip().rpartition(": ")[2]
        raise OSError(errno.EBUSY, cause or "the process that read it was stopped", str(path))


def read_whole(path: Path) -> bytes:
    with reading(path) as stream:
        return stream.read()


def _is_open_here(path: Path) -> bool:
    status = path.stat()
    try:
        descriptors = os.listdir("/dev/fd")  # noqa: PTH208
    except OSError:  # There is no way to tell.
        return True
    for descriptor in descriptors:
        try:
            if os.path.samestat(status, os.fstat(int(descriptor))):
                return True
        except OSError:  # It has been closed since, as the listing's own has.
            continue
    return False
