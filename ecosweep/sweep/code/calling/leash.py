"""One runner, from outside: sends it orders, and waits no longer than a replicate may take."""

import atexit
import contextlib
import datetime
import os
import re
import signal
import socket
import sys
import tempfile
import threading
import time
from multiprocessing.connection import Connection

import psutil

from ecosweep import stopping
from ecosweep.errors import EcosweepError
from ecosweep.fingerprint.reach import PACKAGE
from ecosweep.notices import logger
from ecosweep.sweep.code.blas import MODEL_ENVIRONMENT, ONE_THREAD
from ecosweep.sweep.code.calling.pulse import Pulse
from ecosweep.sweep.code.calling.runner import WHERE_ARE_YOU, Order, Report, Setting
from ecosweep.sweep.code.calling.warden import GRACE_SECONDS, Warden
from ecosweep.sweep.code.loading import ModelRef
from ecosweep.sweep.code.watching.journal import Act, Journal
from ecosweep.sweep.store.failures import Fate

POLL_SECONDS = 0.05
QUIET_SECONDS = 15.0
_FRAME = re.compile(r'File "(.*)", line (\d+) in (.*)')
_wardens: list[Warden] = []
_hiring = threading.Lock()


class Lost(Exception):
    """The runner has died, or has been ended for taking too long."""

    def __init__(self, fate: Fate, how: str, at: tuple[int, range] | None) -> None:
        self.fate, self.how, self.at = fate, how, at


@atexit.register
def _dismiss() -> None:
    for each in _wardens:
        each.close()


def warden() -> Warden:
    """This process's own, which the first call starts."""
    with _hiring:
        if not (_wardens and _wardens[-1].usable):
            _wardens.append(Warden(MODEL_ENVIRONMENT))
        return _wardens[-1]


class Leash:
    def __init__(self, model: ModelRef) -> None:
        self.model, self.slowest = model, 0.0
        self._warden = warden()
        self._stack = tempfile.TemporaryFile()  # noqa: SIM115
        self._journal = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self.heard: list[Act] = []
        """Once it is closed: what it had yet to report of the model's reading."""
        ours, theirs = socket.socketpair()
        self._connection = Connection(ours.detach())
        with theirs, tempfile.TemporaryFile(buffering=0) as shared:
            shared.write(Pulse.blank())
            self._pulse = Pulse(shared.fileno())
            try:
                files = (theirs, shared, self._stack, self._journal)
                pid = self._warden.start([file.fileno() for file in files])
            except ConnectionError:
                raise EcosweepError(f"No process can be started for {model.title}.") from None
        self._process = psutil.Process(pid)
        wanted = {**os.environ, **ONE_THREAD, **dict(model.variables)}
        environment = {name: value for name, value in wanted.items() if value is not None}
        self._setting: Setting | None = Setting(model, environment, sys.path)

    def ask(self, order: Order, timeout: float | None, expected: float) -> Report:
        """`expected` is the seconds of a replicate that are no cause for a notice."""
        try:
            if self._setting:
                self._connection.send(self._setting)
                self._setting = None
            self._connection.send(order)
            answer = self._await(order, timeout, expected)
        except (EOFError, ConnectionError):
            at, where = self._pulse.at, self._where()
            raise Lost(Fate.CRASHED, _ending(self.close()) + where, at) from None
        if isinstance(answer, EcosweepError):
            raise answer
        return answer

    def close(self, grace: float = GRACE_SECONDS) -> int | None:
        """Returns the exit code, if that can still be known."""
        if self._connection.closed:
            return None
        self._connection.close()
        self.heard = Journal(self._journal.fileno()).take()
        self._stack.close()
        self._journal.close()
        try:
            return self._warden.end(self._process.pid, grace)
        except ConnectionError:
            with contextlib.suppress(psutil.Error):
                self._process.kill()
            return None

    def _await(
        self, order: Order, timeout: float | None, expected: float
    ) -> Report | EcosweepError:
        beats, spent, then = self._pulse.beats, 0.0, time.monotonic()
        patience = max(QUIET_SECONDS, 5 * max(expected, self.slowest))
        while True:
            if self._connection.poll(POLL_SECONDS):
                if type(answer := self._connection.recv()) is not tuple:
                    self.slowest = max(self.slowest, spent)
                    return answer
                logger.log(*answer)
            elif not self._is_alive() and not self._connection.poll():
                raise EOFError  # Its children may be holding the socket open.
            stopping.check()
            # A suspended job, or a laptop's sleep, counts for no more than a second.
            step, then = min(time.monotonic() - then, 1), time.monotonic()
            at = self._pulse.at
            if beats != self._pulse.beats:
                beats, self.slowest, spent = self._pulse.beats, max(self.slowest, spent), 0.0
            elif not self._pulse.paused:
                spent += step
            if at and timeout and spent > timeout:
                where = self._where(ask=True)
                self.close(grace=0)
                raise Lost(Fate.TIMED_OUT, f"still running after {timeout:g} s{where}", at)
            if spent > patience:
                what = f"the import of {self.model.title}"
                if at:
                    span = order.spans[at[0]]
                    stop = min(at[1].stop, span.replicates.stop)
                    what = span.between(at[1].start, stop).place(self.model)
                    what += " and later cells" * (stop < at[1].stop)
                elapsed = datetime.timedelta(seconds=round(spent))
                logger.info(f"Still running after {elapsed}: {what}.")
                patience *= 4

    def _is_alive(self) -> bool:
        try:
            return self._process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    def _where(self, ask: bool = False) -> str:
        """The innermost line of the user's code, from what `faulthandler` wrote."""
        if ask:
            with contextlib.suppress(psutil.Error):
                self._process.send_signal(WHERE_ARE_YOU)
            time.sleep(POLL_SECONDS)
        dump = os.pread(self._stack.fileno(), 2**16, 0).decode(errors="replace")
        for file, line, name in _FRAME.findall(dump.rpartition("Current thread")[2]):
            if not (file.startswith((f"{PACKAGE}/", "<", sys.base_prefix)) or "-packages/" in file):
                return f", in {name} at {file.rpartition('/')[2]}:{line}"
        return ""


def _ending(code: int | None) -> str:
    if code is None or code >= 0:
        return "its process ended" + ("" if code is None else f" with exit code {code}")
    name = signal.Signals(-code).name if -code in list(signal.Signals) else f"signal {-code}"
    return f"its process was killed by {name}" + " (out of memory?)" * (-code == signal.SIGKILL)
