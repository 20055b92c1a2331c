"""The `cluster` section of the configuration."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ByteSize, ConfigDict, Field

from ecosweep.contract import InputFile, locate
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Scalar

_UNITS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def _seconds(value: Any) -> float:
    text = str(value).strip().lower()
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if amount := re.fullmatch(r"(\d+\.?\d*) ?(s|m|min|h|d)", text):
        return float(amount[1]) * _UNITS[amount[2]]
    # Batch systems disagree on whether 10:00 is ten hours or ten minutes.
    raise ValueError("write HH:MM:SS, or a number with a unit such as 90m or 2h")


def _word(text: str) -> str:
    if not re.fullmatch(r"[\w.,:@/+-]+", text):
        raise ValueError("it may hold only letters, digits and . , : @ / + - _")
    return text


def _single_line(text: Any) -> Any:
    if "\n" in str(text):
        raise ValueError("it must be on one line")
    return text


Duration = Annotated[float, BeforeValidator(_seconds), Field(gt=0)]
Word = Annotated[str, AfterValidator(_word)]
Line = Annotated[str, AfterValidator(_single_line)]
Location = Annotated[Path, AfterValidator(locate), AfterValidator(_single_line)]


class _Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Local(_Settings):
    """Worker processes on this machine."""

    type: Literal["local"] = "local"
    dashboard: bool = Field(False, description="serve Dask's dashboard on loopback (needs bokeh)")


class Batch(_Settings):
    """Workers in jobs of a batch system."""

    type: Literal["slurm", "pbs", "torque", "sge", "lsf", "htcondor"]
    queue: Word | None = Field(None, description="the queue or partition")
    account: Word | None = Field(None, description="the account or project to charge")
    cores: int = Field(1, ge=1, description="cores of one job, each a worker")
    memory: Annotated[ByteSize, Field(ge=10**8)] | None = Field(
        None, description="memory of one job, such as 16GB; by default 2GB a core"
    )
    walltime: Duration = Field(3600, description="time limit of one job")
    jobs: int = Field(4, ge=1, description="the most jobs at once")
    interface: Word | None = Field(None, description="the network interface, such as ib0")
    prologue: tuple[str, ...] = Field((), description="shell lines that run before the workers")
    directives: tuple[Line, ...] = Field((), description="more lines for the job's header")
    logs: Location | None = Field(None, description="for workers' logs; by default results/logs")
    start_timeout: Duration | None = Field(None, description="give up after so long with no worker")
    retries: int = Field(2, ge=0, description="jobs replaced in a row that die before they connect")
    command_timeout: Duration = Field(30, description="for one call of the batch system")
    dashboard: bool = Local.model_fields["dashboard"]  # type: ignore[assignment]


class External(_Settings):
    """A Dask cluster that is already running."""

    type: Literal["external"] = "external"
    address: str | None = Field(None, description="the scheduler, such as tls://node1:8786")
    scheduler_file: Location | None = Field(None, description="the file that the scheduler wrote")
    tls_ca_file: InputFile | None = Field(None, description="the certificate authority")
    tls_cert: InputFile | None = Field(None, description="the client's certificate")
    tls_key: InputFile | None = Field(None, description="the client's key")


Cluster = Local | Batch | External
_TYPES: dict[str, type[Cluster]] = {
    "local": Local,
    **dict.fromkeys(("slurm", "pbs", "torque", "sge", "lsf", "htcondor"), Batch),
    "external": External,
}


def read_cluster(node: Node, folder: Path) -> Cluster:
    """The section, or just the name of a type."""
    every_key = {key: None for kind in _TYPES.values() for key in kind.model_fields}
    if isinstance(node, Scalar) and not fields.is_blank(node):
        given: dict[str, Node] = {"type": node}
    else:
        given = fields.entries(node, every_key, "cluster")
    if "type" in given:
        name = fields.match(given.pop("type"), _TYPES, "ecosweep", "type of cluster")
    else:
        name = "external" if given.keys() & {"address", "scheduler_file"} else "local"
    for key, value in given.items():
        if key not in _TYPES[name].model_fields:
            raise value.place.error(f'"{key}" does not apply to a cluster of type {name}.')
    cluster = fields.read_fields(_TYPES[name], given, folder, type=name)
    if isinstance(cluster, External) and (cluster.address is None) == (
        cluster.scheduler_file is None
    ):
        raise node.place.error('an external cluster needs either "address" or "scheduler_file".')
    return cluster
