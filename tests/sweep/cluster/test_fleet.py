"""Against stand-ins that answer in each system's words, under a clock that the test turns."""

from pathlib import Path

import pytest
from support.slurm import put_ahead

from ecosweep.build.config import config_from
from ecosweep.sweep.cluster.fleet import Fleet, NoWorkers, Worker
from ecosweep.sweep.cluster.scripts import Scripts

BANNER = "echo 'Quota: 3 of 50.0 TB'; echo 3; "
NAME = "$(cat $(dirname $0)/name)"
SITES = {
    "slurm": {
        "sbatch": "echo Submitted batch job 77",
        "squeue": f'echo "77|{NAME}|$STATE"',
        "scancel": "",
    },
    "pbs": {
        "qsub": "echo 77.server",
        "qselect": "echo 77.server",
        "qstat": f'printf "Job Id: 77.server\\n    Job_Name = {NAME}\\n    $STATE\\n\\n"',
        "qdel": "",
    },
    "sge": {
        "qsub": "echo 'Your job 77 (\"a\") has been submitted'",
        "qstat": '[ $1 = -j ] && echo "error reason 1: no such folder" || echo "<job_list>'
        f'<JB_job_number>77</JB_job_number>\n<JB_name>{NAME}</JB_name>\n<state>$STATE</state>"',
        "qdel": "",
    },
    "lsf": {
        "bsub": "grep -q '#BSUB' && echo 'Job <77> is submitted to default queue <normal>.'",
        "bjobs": f'echo "77|{NAME}|$STATE"',
        "bkill": "",
    },
    "htcondor": {
        "condor_submit": "echo 'Submitting job(s).'; echo '1 job(s) submitted to cluster 77.'",
        "condor_q": f'echo "77 {NAME} $STATE"',
        "condor_rm": "",
    },
}
WAITING = {
    "slurm": "PENDING:Priority",
    "pbs": "job_state = Q",
    "sge": "qw",
    "lsf": "PEND|-",
    "htcondor": "1 undefined",
}


class Site:
    def __init__(self, folder, monkeypatch, system, changed=(), **settings):
        commands = {name: BANNER + text for name, text in (SITES[system] | dict(changed)).items()}
        self.calls, self.now = put_ahead(folder, monkeypatch, **commands), 0.0
        self.submit, *_, self.cancel = SITES[system]
        self.state = lambda state: monkeypatch.setenv("STATE", state)
        self.state(WAITING[system])
        settings = config_from({"cluster": {"type": system, "jobs": 1, **settings}}).cluster
        self.scripts = Scripts(settings, "tls://127.0.0.1:1", folder, folder)

        def script(name):
            (folder / "name").write_text(name)
            (folder / "job.sh").write_text(self.scripts.text(name))
            return folder / "job.sh"

        self.told, self.dismissed = {}, []
        helpers = script, self.told.__setitem__, self.dismissed.extend
        self.fleet = Fleet(settings, self.scripts.queue, *helpers, folder, lambda: self.now)

    def run(self, seconds, tasks=1, workers=list):
        for _ in range(2 * seconds):
            self.now += 0.5
            self.fleet.adjust(tasks, 0, workers())


@pytest.fixture
def site(tmp_path, monkeypatch):
    return lambda *args, **settings: Site(Path(tmp_path), monkeypatch, *args, **settings)


@pytest.mark.parametrize("system", SITES)
@pytest.mark.parametrize("answer", ["plain", "unreadable", "lost"])
def test_our_job_is_the_only_one_submitted_and_the_only_one_cancelled(site, system, answer):
    submit = next(iter(SITES[system]))
    changed = {"unreadable": "echo Queued as no. 3", "lost": "echo timed out; exit 1"}
    site = site(system, {submit: changed[answer]} if answer in changed else {})
    site.run(12)
    site.run(2, tasks=0)
    assert len(site.calls(submit)) == 1
    assert [call.partition(".")[0] for call in site.calls(site.cancel)] == ["77"]
    assert not any(site.told.values())


@pytest.mark.parametrize(
    ("system", "state", "reason"),
    [
        ("slurm", "PENDING:QOSMinCpuNotSatisfied", "QOSMinCpu"),
        ("slurm", "PENDING:QOSMaxMemoryPerNode", "PerNode"),
        ("slurm", "PENDING:AccountNotAllowed", "NotAllowed"),
        ("pbs", "job_state = Q\\n    comment = Can Never Run: Insufficient ncpus", "ncpus"),
        ("sge", "Eqw", "no such folder"),
        ("lsf", "PSUSP|-", "PSUSP"),
        ("htcondor", "5 Failed to open", "Failed to open"),
    ],
)
def test_a_job_that_can_never_start_ends_the_run(site, system, state, reason):
    site = site(system)
    site.state(state)
    with pytest.raises(NoWorkers, match=f"cannot start job 77.*{reason}"):
        site.run(5)


def test_the_refusal_of_lsf_is_quoted(site):
    site = site("lsf", {"bsub": "echo 'No such queue. Job not submitted.' >&2; exit 255"})
    site.fleet.queue.listing = lambda of: []
    with pytest.raises(NoWorkers, match="No such queue"):
        site.run(10)


def test_a_limit_on_jobs_is_tried_again_until_it_lifts(site):
    site = site("slurm", {"sbatch": 'echo Submitted batch job $RANDOM; exit "$FULL"'}, jobs=3)
    site.fleet._ask = lambda: True
    with pytest.MonkeyPatch.context() as patch:
        for full, seconds, tasks, jobs in (0, 1, 1, 1), (1, 600, 3, 1), (0, 62, 3, 3):
            patch.setenv("FULL", str(full))
            site.run(seconds, tasks)
            assert len(site.fleet.jobs) == jobs
    assert len(site.calls("sbatch")) < 25


def test_a_hundred_waiting_jobs_take_few_questions_and_one_cancellation(site):
    count = "$(wc -l < $(dirname $0)/sbatch.calls)"
    commands = {
        "sbatch": f"echo Submitted batch job {count}",
        "squeue": f'seq -f "%g|a|$STATE" {count}',
    }
    site = site("slurm", commands, jobs=100)
    site.run(600, tasks=100)
    assert len(site.calls("sbatch")) == 100
    assert len(site.calls("squeue")) < 35
    site.run(1, tasks=0)
    assert [len(call.split()) for call in site.calls("scancel")] == [100]


def test_one_empty_listing_does_not_lose_a_job_and_further_ones_do(site):
    site = site("slurm", {"squeue": f'first || [ $STATE = gone ] || echo "77|{NAME}|$STATE"'})
    site.run(20)
    assert not site.calls("scancel")
    site.state("gone")
    with pytest.raises(NoWorkers, match="has left the queue"):
        site.run(60)


def test_a_job_that_falls_silent_is_replaced_and_the_next_is_given_longer(site):
    site = site("slurm")
    site.state("RUNNING:None")

    def stuck():
        return [Worker(job.name, "there", 1, heartbeat=0) for job in site.fleet.jobs]

    for seconds, dismissed in (55, 0), (10, 1), (110, 1), (15, 2):
        site.run(seconds, workers=stuck)
        assert len(site.dismissed) == dismissed


@pytest.mark.parametrize(
    ("version", "request_"), [("Version: 6.1.2", "nodes=1:ppn=1"), ("pbs_version = 20", "select=1")]
)
def test_torque_is_told_from_pbs_pro(site, version, request_):
    assert request_ in site("pbs", {"qstat": f"echo {version}"}).scripts.text("one")
