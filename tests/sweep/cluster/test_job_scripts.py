"""The scripts that each batch system would be given."""

import shlex
from pathlib import Path

import pytest

from ecosweep.build.config import config_from
from ecosweep.errors import InputError
from ecosweep.sweep.cluster.scripts import Scripts

SETTINGS = {
    "queue": "long",
    "account": "eco-1",
    "cores": 4,
    "memory": "8GiB",
    "walltime": "02:30:00",
    "interface": "ib0",
    "prologue": ["module load python"],
}
HEADERS = {
    "slurm": ["-p long", "-A eco-1", "--cpus-per-task=4", "--mem=8G", "-t 02:30:00"],
    "pbs": ["-q long", "-A eco-1", "ncpus=4:mem=8192MB", "walltime=02:30:00", "#PBS -V"],
    "torque": ["-l nodes=1:ppn=4,mem=8192mb", "#PBS -V"],
    "sge": [
        "-q long",
        "-P eco-1",
        "-pe smp 4",
        "h_vmem=2048M",
        "h_rt=02:30:00",
        "-V\n",
        "-S /bin/bash",
    ],
    "lsf": ["-q long", '-P "eco-1"', "-n 4", "-M ", "-W 02:30\n", "rusage[mem=8192MB]"],
    "htcondor": ["long", "group = eco-1", "Cores = 4", "Memory = 8589934592", "duration = 9000"],
}


def script(system, folder):
    settings = config_from({"cluster": {"type": system, **SETTINGS}}).cluster
    return Scripts(settings, "tls://127.0.0.1:1", folder, folder / "logs").text("one")


@pytest.mark.parametrize("system", HEADERS)
def test_a_script_asks_for_what_was_configured(system, tmp_path):
    text = script(system, tmp_path)
    common = ["--nthreads 1", "--nworkers 4", "--interface ib0", "--lifetime 8700s", "--tls-key"]
    common += ["--memory-limit 0 ", "--death-timeout 900"]
    for expected in [*HEADERS[system], *common, f"{tmp_path}/logs"]:
        assert expected in text
    assert text.index("module load python") < text.index("dask_worker")


@pytest.mark.parametrize("system", ["slurm", "pbs", "sge", "lsf"])
def test_a_folders_name_stays_text_in_a_script(system):
    folder = Path("/data/it's $(my) étude; `x`")
    *header, command = script(system, folder).splitlines()
    assert str(folder / "key.pem") in shlex.split(command)
    assert all(line.startswith("#") for line in header if "étude" in line)


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ({"type": "slurn"}, 'Did you mean "slurm"'),
        ({"queue": "long"}, '"queue" does not apply to a cluster of type local'),
        ({"type": "pbs", "walltime": "10:00"}, "write HH:MM:SS"),
        ({"type": "pbs", "memory": 16}, "memory cannot be"),
        ({"type": "pbs", "queue": "a\nb"}, "only letters"),
        ({"type": "external"}, 'either "address" or "scheduler_file"'),
    ],
)
def test_bad_settings_are_refused(cluster, message):
    with pytest.raises(InputError, match=message):
        config_from({"cluster": cluster})
