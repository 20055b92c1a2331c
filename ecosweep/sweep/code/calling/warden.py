"""A small process that forks runners, and ends them when told to or when its parent is gone.

Having imported NumPy and ecosweep once, it starts a runner in milliseconds. It has no threads and
none of a user's code, so each runner is as clean as a new interpreter. Even SIGKILL closes the
socket to its parent, so no runner outlives a worker, whatever the runner is stuck in.
"""

import contextlib
import gc
import importlib
import importlib.util
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

_RUNNER = f"{__package__}.runner"
_REQUEST, _REPLY = struct.Struct("qd"), struct.Struct("q")
GRACE_SECONDS = 1.0
"""For a runner to close its files and leave by itself."""


class Warden:
    """The parent's end."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._socket, theirs = socket.socketpair()
        self._lock, self._owner = threading.Lock(), os.getpid()
        self._numpy = _numpy_on_disk()
        # With -P, a user's `random.py` in the current folder does not stand in for Python's.
        script = f"import sys; sys.path += sys.argv[2:]; from {__name__} import main; main()"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", script, str(theirs.fileno()), *filter(None, sys.path)],
                env={**os.environ, **environment},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # A terminal's Ctrl-C is for the driver.
            )

    @property
    def usable(self) -> bool:
        """False after NumPy is upgraded, since its runners would still have the old one."""
        alive = self._owner == os.getpid() and self._process.poll() is None
        return alive and self._numpy == _numpy_on_disk()

    def start(self, files: Sequence[int]) -> int:
        """The id of a new runner, which gets our output streams and these files for `serve`."""
        return self._ask(0, 0, [1, 2, *files])

    def end(self, runner: int, grace: float) -> int:
        """Kills it and all that it has started. Returns its exit code, as `subprocess` would."""
        return self._ask(runner, grace, [])

    def close(self) -> None:
        self._socket.close()
        if self._owner == os.getpid():
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(3 * GRACE_SECONDS)

    def _ask(self, runner: int, grace: float, files: Sequence[int]) -> int:
        with self._lock:
            socket.send_fds(self._socket, [_REQUEST.pack(runner, grace)], files)
            if not (reply := self._socket.recv(_REPLY.size, socket.MSG_WAITALL)):
                raise ConnectionError("the process that starts models has ended")
            return _REPLY.unpack(reply)[0]


def _numpy_on_disk() -> int | None:
    """Return the time at which NumPy was installed."""
    spec = importlib.util.find_spec("numpy")
    with contextlib.suppress(OSError):
        return Path(spec.origin).stat().st_mtime_ns if spec and spec.origin else None
    return None


def main() -> None:
    if sys.platform == "linux":  # The system libraries of macOS do not survive a fork.
        gc.disable()  # Imports make many objects and no garbage.
        importlib.import_module(_RUNNER).warm_up()
        gc.enable()
    parent = socket.socket(fileno=int(sys.argv[1]))
    del sys.argv[1:]
    if child := _keep_watch(parent):
        parent.close()
        (stdout, stderr, *files), scratch = child
        os.setpgid(0, 0)
        for source, target in ((stdout, 1), (stderr, 2)):
            os.dup2(source, target)
            os.close(source)
        for file in files:
            os.set_inheritable(file, False)
        if "numpy" in sys.modules:  # Or a model that draws from it would seem to repeat itself.
            sys.modules["numpy"].random.seed()
        importlib.import_module(_RUNNER).serve(*files, scratch)


def _keep_watch(parent: socket.socket) -> tuple[list[int], str] | None:
    """Returns in each runner, with its files and its folder; and in the warden, at the end."""
    runners: dict[int, str] = {}
    with contextlib.suppress(ConnectionError):
        while (message := socket.recv_fds(parent, _REQUEST.size, 8))[0]:
            (runner, grace), files = _REQUEST.unpack(message[0]), message[1]
            if runner:
                answer = _end(runner, runners.pop(runner), time.monotonic() + grace)
            else:
                scratch = tempfile.mkdtemp(prefix="ecosweep-")
                if not (answer := os.fork()):
                    return files, scratch
                runners[answer] = scratch
                for file in files:
                    os.close(file)
            parent.send(_REPLY.pack(answer))
    deadline = time.monotonic() + GRACE_SECONDS
    for runner, scratch in runners.items():
        _end(runner, scratch, deadline)
    return None


def _end(runner: int, scratch: str, deadline: float) -> int:
    ended, status = os.waitpid(runner, os.WNOHANG)
    while not ended and time.monotonic() < deadline:
        time.sleep(0.005)
        ended, status = os.waitpid(runner, os.WNOHANG)
    # A group keeps its id while it has a member, so this reaches no stranger.
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(runner, signal.SIGKILL)
    if not ended:
        os.kill(runner, signal.SIGKILL)  # It may not have made its group yet.
        _, status = os.waitpid(runner, 0)
    shutil.rmtree(scratch, ignore_errors=True)
    return os.waitstatus_to_exitcode(status)
