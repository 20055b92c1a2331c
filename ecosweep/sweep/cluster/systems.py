"""Submitting, listing and cancelling jobs, through commands that can fail, hang or chatter.

A job's id is believed only from the system's own sentence, or from a listing in which it has the
name that we gave it. No other id is ever cancelled.
"""

import contextlib
import os
import pwd
import re
import shlex
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ecosweep.stopping import Stopped


class System(NamedTuple):
    """How one batch system speaks. The patterns for states are searched for in a job's `state`."""

    accepted: str
    """The line in which it acknowledges a job."""
    listing: str
    """A shell command that lists all jobs of the user."""
    entry: str
    ended: str
    hopeless: str
    suspended: str
    running: str
    explain: str = ""
    """Where the listing has no reasons, a command that gives those of one job."""


_PBS = System(
    accepted=r"(?P<id>\d+\.[A-Za-z][\w.-]*)",
    listing=r"qselect -u {user} | sed -En '/^[0-9]+(\.[A-Za-z][^ ]*)?$/p' | xargs -r qstat -f",
    entry=r"^Job Id: (?P<id>\S+)\n\s+Job_Name = (?P<name>\S+)(?P<state>(\n[ \t]+.*)*)",
    ended=r"job_state = [CF]",
    hopeless=r"Can Never Run|job held, too many",
    suspended=r"job_state = [SU]",
    running=r"job_state = R",
)
SYSTEMS = {
    "slurm": System(
        accepted=r"Submitted batch job (?P<id>\d+)( on cluster (?P<cluster>\S+))?",
        listing="squeue --all --noheader --states=all --user={user} --format='%i|%j|%T:%r'",
        entry=r"^CLUSTER: (?P<cluster>\S+)$|^(?P<id>\d+)\|(?P<name>.*)\|(?P<state>[A-Z_]+:.*)",
        ended=r"^(\w*FAIL|CANCELLED|COMPLET|DEADLINE|OUT_OF|PREEMPTED|TIMEOUT)|launch.failed",
        hopeless=r"^PENDING:(PartitionTimeLimit|PartitionConfig|BadConstraints|Invalid(Account|QOS)"
        r"|QOSMin|\w*Max\w*Per(Job|Node|Limit)|\w*NotAllowed|DependencyNeverSatisfied)",
        suspended=r"^(SUSPENDED|STOPPED)",
        running=r"^RUNNING",
    ),
    "pbs": _PBS,
    "torque": _PBS,
    "sge": System(
        accepted=r"Your job (?P<id>\d+) \(.*\) has been submitted",
        listing="qstat -u {user} -xml",
        entry=r"(?s)<JB_job_number>(?P<id>\d+)<.*?<JB_name>(?P<name>.*?)<.*?<state>(?P<state>\w+)<",
        ended=r"^d",
        hopeless=r"^E",
        suspended=r"^\w*[sST]$",
        running=r"^R?r$",
        explain="qstat -j",
    ),
    "lsf": System(
        accepted=r"Job <(?P<id>\d+)> is submitted to .*",
        listing="bjobs -a -noheader -o \"jobid job_name stat pend_reason delimiter='|'\"",
        entry=r"^(?P<id>\d+)\|(?P<name>[^|\n]*)\|(?P<state>[A-Z]+\|.*)",
        ended=r"^(DONE|EXIT|ZOMBI)",
        hopeless=r"^PSUSP",
        suspended=r"^[SU]SUSP",
        running=r"^RUN",
    ),
    "htcondor": System(
        accepted=r"1 job\(s\) submitted to cluster (?P<id>\d+)\.",
        listing="condor_q {user} -af ClusterId JobBatchName JobStatus HoldReason",
        entry=r"^(?P<id>\d+) (?P<name>\S+) (?P<state>[1-7] .*)",
        ended=r"^[34]",
        hopeless=r"^5",
        suspended=r"^7",
        running=r"^2",
    ),
}
_PASSING = re.compile(
    r"timed out|unable to (contact|send)|temporar|cannot connect|not responding|zero bytes"
    r"|try again|still trying|failed to connect|commlib error|connection re",
    re.IGNORECASE,
)
_NO_JOBS = re.compile(r"^No (unfinished )?job found", re.MULTILINE)
_TELLING = re.compile(r"(?m)^\s*(?:job_state|comment|error reason|scheduling info).*")


class JobId(NamedTuple):
    number: str
    cluster: str = ""

    def __str__(self) -> str:
        return f"{self.number} on {self.cluster}" if self.cluster else self.number


class Entry(NamedTuple):
    id: JobId
    name: str
    state: str

    @property
    def reason(self) -> str:
        return _brief(" ".join(_TELLING.findall(self.state) or [self.state]))


class Failed(Exception):
    """A command failed, which does not show that it had no effect."""

    @property
    def may_pass(self) -> bool:
        return bool(_PASSING.search(str(self)))


@dataclass
class Queue:
    """One site's batch system."""

    type: str
    submit_command: str
    cancel_command: str
    timeout: float
    clusters: str = ""
    """Those that a Slurm job was directed to."""
    stop: threading.Event = field(default_factory=threading.Event)
    """Cuts a command short."""

    def says(self, kind: str, entry: Entry) -> bool:
        """Whether a job is `ended`, `hopeless`, `suspended` or `running`."""
        return bool(re.search(getattr(SYSTEMS[self.type], kind), entry.state))

    def submit(self, script: Path) -> JobId | None:
        """None if it was accepted, and the answer leaves any doubt of its id."""
        command = shlex.split(self.submit_command)
        # Only from its standard input does bsub read the directives.
        text = self.call(command, script) if self.type == "lsf" else self.call([*command, script])
        lines = (re.fullmatch(SYSTEMS[self.type].accepted, line) for line in text.splitlines())
        only = "" if "," in self.clusters else self.clusters
        ids = {JobId(line["id"], line.groupdict().get("cluster") or only) for line in lines if line}
        return ids.pop() if len(ids) == 1 else None

    def listing(self, of: Collection[JobId] = ()) -> list[Entry]:
        """All the user's jobs, in one call. It covers the clusters that `of` are on."""
        system = SYSTEMS[self.type]
        clusters = self.clusters or ",".join(sorted({job.cluster for job in of} - {""}))
        command = system.listing.format(user=shlex.quote(pwd.getpwuid(os.getuid()).pw_name))
        command += f" --clusters={shlex.quote(clusters)}" * bool(clusters)
        try:
            text = self.call(["bash", "-o", "pipefail", "-c", command], name=command.split()[0])
        except Failed as failure:
            if _NO_JOBS.search(str(failure).partition(": ")[2]):
                return []
            raise
        entries, cluster = [], "" if "," in clusters else clusters
        for found in re.finditer(system.entry, text, re.MULTILINE):
            if found["id"]:
                entries.append(Entry(JobId(found["id"], cluster), found["name"], found["state"]))
            else:
                cluster = found["cluster"]
        return entries

    def explained(self, entry: Entry) -> str:
        if command := SYSTEMS[self.type].explain:
            with contextlib.suppress(Failed):
                more = self.call([*command.split(), entry.id.number])
                return entry._replace(state=more).reason if _TELLING.search(more) else entry.reason
        return entry.reason

    def cancel(self, jobs: Collection[JobId]) -> None:
        """It may fail merely because one has already gone."""
        failure = None
        for cluster in {job.cluster for job in jobs}:
            numbers = sorted(job.number for job in jobs if job.cluster == cluster)
            where = [f"--clusters={cluster}"] * bool(cluster)
            try:
                self.call([*shlex.split(self.cancel_command), *where, *numbers])
            except Failed as error:
                failure = error
        if failure:
            raise failure

    def call(self, command: Sequence[str | Path], stdin: Path | None = None, name: str = "") -> str:
        """All that a command prints. It goes to a file, which no stray child can hold open."""
        name = name or str(command[0])
        # A user's defaults could hide our jobs from these two.
        plain = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
        with tempfile.TemporaryFile() as output, Path(stdin or os.devnull).open() as source:
            process = subprocess.Popen(
                command,
                stdin=source,
                stdout=output,
                stderr=output,
                env=plain,
                start_new_session=True,
            )
            deadline = time.monotonic() + self.timeout
            while process.poll() is None:
                if self.stop.wait(0.02) or time.monotonic() > deadline:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
                    late = Failed(f"{name} timed out after {self.timeout:g} s")
                    raise Stopped() if self.stop.is_set() else late
            output.seek(0)
            text = output.read().decode(errors="replace")
        if process.returncode:
            raise Failed(f"{name} failed: {_brief(text) or f'exit code {process.returncode}'}")
        return "\n".join(line.rstrip() for line in text.splitlines())


def _brief(text: str) -> str:
    """Its end, since a banner comes first."""
    return " ".join(text.split())[-400:]
