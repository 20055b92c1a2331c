"""A real Slurm of one node, inside a network namespace that has only the loopback interface.

The namespace is needed because `srun` listens on every interface, whatever the configuration.
"""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from support.study import wait_until

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter")


def obstacle():
    """Why Slurm cannot be started here, if it cannot."""
    if lacking := [program for program in PROGRAMS if not shutil.which(program)]:
        return f"Slurm is not installed: there is no {lacking[0]}"
    if os.geteuid() != 0:
        return "starting a private Slurm needs root"
    if subprocess.run(["unshare", "--net", "--mount", "true"], check=False).returncode:
        return "namespaces cannot be created here"
    return None


class Slurm:
    def __init__(self, holder):
        # The folder is entered anew inside: nsenter's own --wd would leave it on the outer mount.
        inside = f'exec nsenter --target={holder} --net --mount env --chdir="$PWD" "$@"'
        self.prefix = ["sh", "-c", inside, "sh"]
        self.plain = dict(os.environ)  # Before a test puts its own commands ahead.

    def __call__(self, *command, check=True):
        reply = subprocess.run(
            [*self.prefix, *command], capture_output=True, text=True, check=check, env=self.plain
        )
        return reply.stdout

    def jobs(self, states="pending,running,completing"):
        return self("squeue", "--noheader", f"--states={states}", "--format=%i").split()

    def clear(self):
        self("scancel", "--user=root", check=False)
        wait_until(lambda: not self.jobs())


def put_ahead(folder, monkeypatch, **scripts):
    """Commands of bash ahead of all others. In them, `real` is the command that they hide, and
    `first` is true once. Returns a function that lists the calls of one."""
    folder.mkdir(exist_ok=True)
    for name, script in scripts.items():
        (folder / name).write_text(
            f'#!/bin/bash\necho "$*" >> "$0.calls"\nreal() {{ {shutil.which(name)} "$@"; }}\n'
            f'first() {{ mkdir "$0.called" 2> /dev/null; }}\n{script}\n'
        )
        (folder / name).chmod(0o755)
        (folder / f"{name}.calls").touch()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return lambda name: (folder / f"{name}.calls").read_text().splitlines()


def configuration(state):
    host = socket.gethostname().partition(".")[0]
    settings = {
        "ClusterName": "ecosweep",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmUser": "root",
        "AuthInfo": f"socket={state}/munge.socket",
        "StateSaveLocation": state / "controller",
        "SlurmdSpoolDir": state / "node",
        "SlurmctldPidFile": state / "controller.pid",
        "SlurmdPidFile": state / "node.pid",
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "SlurmdParameters": "config_overrides",  # The node may claim more than the machine has.
        "MailProg": "/bin/true",
        "KillWait": 2,
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000",
        "PartitionName": "main Nodes=ALL Default=YES MaxTime=3-00:00:00",
    }
    lines = [f"{key}={value}" for key, value in settings.items()]
    return "\n".join([*lines, "PartitionName=closed Nodes=ALL State=DOWN", ""])


@contextlib.contextmanager
def running_slurm():
    with contextlib.ExitStack() as stack:
        state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        state.chmod(0o755)  # munged insists that anyone can reach its socket.
        (state / "slurm.conf").write_text(configuration(state))
        (state / "munge.key").touch(0o600)
        (state / "munge.key").write_bytes(os.urandom(128))
        log = stack.enter_context((state / "daemons.log").open("w"))

        def start(*command, **streams):
            process = subprocess.Popen(command, **{"stdout": log, "stderr": log, **streams})
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        # Snakemake drops SLURM_CONF inside jobs, so the configuration goes where Slurm looks by
        # itself. With 127.0.0.1 alone, some address look-ups find that there is no IPv4.
        setup = (
            "ip link set lo up; ip address add 127.0.0.2/8 dev lo; "
            f"mount --bind {state} /etc/slurm; echo ready; exec sleep infinity"
        )
        holder = start("unshare", "--net", "--mount", "sh", "-ec", setup, stdout=subprocess.PIPE)
        assert holder.stdout.readline() == b"ready\n"
        slurm = Slurm(holder.pid)
        files = (f"--{name}-file={state}/munge.{name}" for name in ("key", "pid", "seed"))
        start(*slurm.prefix, "munged", "--foreground", f"--socket={state}/munge.socket", *files)
        wait_until((state / "munge.socket").exists)
        start(*slurm.prefix, "slurmctld", "-D")
        start(*slurm.prefix, "slurmd", "-D")
        wait_until(lambda: "idle" in slurm("sinfo", "--format=%T", check=False))
        stack.callback(slurm.clear)
        yield slurm
