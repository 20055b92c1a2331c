"""Lets many callers' integrations share the lanes of a kernel.

Each caller runs in a greenlet. Its call of a solver puts it aside, until the others have come as
far and all their jobs have been done together. No job's result depends on its company.
"""

import contextvars
import functools
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

from ecosweep.fingerprint.reach import PACKAGE, is_local_code
from ecosweep.numerics import solve_log
from ecosweep.solvers.running import kernels
from ecosweep.solvers.running.job import Job, Status

Result = TypeVar("Result")


class Member(greenlet):
    """It takes one task after another, since a new greenlet costs as much as a short solve."""

    def __init__(self) -> None:
        super().__init__()
        self.job: Job | None = None
        """What it is waiting for, unless its task has given a `result`."""
        self.result: Any = None
        self.sociable = True

    def run(self, task: Callable[[], Any]) -> None:  # type: ignore[override]
        while True:
            self.result = task()
            del task
            task = self.parent.switch()  # type: ignore[union-attr]

    def begin(self, task: Callable[[], Any]) -> None:
        """Runs a task until it calls a solver, or ends. If it raises, the member is spent."""
        self.gr_context, self.sociable = contextvars.copy_context(), True
        self._warnings = _warning_state()
        self.switch(task)

    def take_result(self) -> Any:
        result, self.result = self.result, None
        return result

    def advance(self) -> None:
        self.job = None
        self.switch()

    def wait_for(self, job: Job) -> None:
        """From within its task. A `catch_warnings` around the call is set aside meanwhile."""
        self.job, own = job, _warning_state()
        vars(warnings).update(self._warnings)
        self.parent.switch()  # type: ignore[union-attr]
        vars(warnings).update(own)

    def finish(self) -> None:
        """Lets it run on alone to its end, so that it undoes whatever it would."""
        self.sociable = False
        if self.job:
            self.advance()


def _warning_state() -> dict[str, Any]:
    return {name: vars(warnings)[name] for name in ("filters", "showwarning", "_showwarnmsg_impl")}


def complete(job: Job) -> None:
    """Run a job to its end, together with those of other members if the caller is one."""
    solve_log.kernel_jobs.count += 1
    member = getcurrent()
    if type(member) is Member and member.sociable and _can_wait(sys._getframe(1)):
        member.wait_for(job)
        # A job is still paused if it was not served, or if the batch had no room for its log.
        if job.status != Status.PAUSED:
            return
    kernels.complete([job])


def serve(members: list[Member]) -> None:
    kernels.complete([member.job for member in members if member.job])


def abreast(tasks: Iterable[Callable[[], Result]]) -> list[Result]:
    """The results of tasks that leave each other alone, with their solves sharing lanes."""
    members = []
    for task in tasks:
        members.append(Member())
        members[-1].begin(functools.partial(_with_solves, task))
    while waiting := [member for member in members if member.job]:
        serve(waiting)
        for member in waiting:
            member.advance()
    results = []
    for member in members:
        result, solves = member.result
        results.append(result)
        for solve in solves:  # In the order of the tasks, whichever finished first.
            solve_log.report(solve)
    return results


def _with_solves(task: Callable[[], Result]) -> tuple[Result, list[solve_log.Solve]]:
    with solve_log.collecting() as solves:
        return task(), solves


def _can_wait(frame: FrameType | None) -> bool:
    """Not within a library's callback: compiled code there may not expect a second caller."""
    while frame and _is_plain(frame.f_code.co_filename):
        frame = frame.f_back
    return frame is None


@functools.cache
def _is_plain(file: str) -> bool:
    return is_local_code(file) or Path(file).is_relative_to(PACKAGE)
