"""One replicate of a sweep again, with all that the model can show of it."""

import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ecosweep.analysis.replicate import draw_replicate
from ecosweep.analysis.style import render
from ecosweep.contract import Detail, Status
from ecosweep.errors import EcosweepError, Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import Scalar
from ecosweep.notices import logger
from ecosweep.sweep.code.blas import one_blas_thread
from ecosweep.sweep.code.calling.simulation import GO_ON, Span, parameters_of, streams_of
from ecosweep.sweep.code.calling.supervisor import Supervisor
from ecosweep.sweep.spec.sweep import Cell, Sweep
from ecosweep.sweep.store.publish import staged
from ecosweep.sweep.store.values import describe, plain

AT = Place("--at")


class Replayed(NamedTuple):
    outputs: dict[str, Any]
    """In JSON's types: None where undefined."""
    data: Path
    picture: Path


def replay_replicate(sweep: Sweep, at: str, replicate: int, folder: Path) -> Replayed:
    if replicate >= sweep.replicates:
        raise Place("--replicate").error(
            f"{sweep.name} has replicates 0 to {sweep.replicates - 1}."
        )
    chosen = _choose(sweep, at)
    case = list(sweep.cases).index(chosen["case"]) if sweep.cases else 0
    cell = sweep.cell([chosen[name] for name in sweep.axes], case)
    data, outputs = _compute(sweep, cell, replicate)
    data.attrs = _provenance(sweep, cell, replicate)
    title = describe({**plain(chosen, sweep.folder), "replicate": replicate})
    stem = re.sub(r"[^\w.=+-]+", "_", f"{sweep.name}_{title}")[-200:]
    done = Replayed(outputs, folder / f"{stem}.nc", folder / f"{stem}.png")
    with staged(done.data) as draft:
        data.to_netcdf(draft, engine="h5netcdf")
    with staged(done.picture) as draft:
        render(lambda figure: draw_replicate(figure, data, f"{sweep.name}: {title}"), [draft])
    return done


def _choose(sweep: Sweep, at: str) -> dict[str, Any]:
    """A value along each dimension. One that has a single value need not be named."""
    options: dict[str, Sequence[Any]] = {n: [v] for n, v in sweep.constants.items()}
    options |= {**sweep.axes, **({"case": list(sweep.cases)} if sweep.cases else {})}
    chosen = {name: values[0] for name, values in options.items() if len(values) == 1}
    for setting in filter(str.strip, re.split(r",(?=[^,]*=)", at)):
        word, _, text = map(str.strip, setting.partition("="))
        name = fields.match(Scalar(AT, word), options, sweep.name, "axis")
        declared = sweep.declared
        node = Scalar(AT, text)
        value = text if name == "case" else fields.read_field(declared, name, node, sweep.folder)
        if plain(value) not in plain(options[name]):
            raise AT.error(f"{sweep.name} has no {name}={text}, only {_some(options[name])}.")
        chosen[name] = value
    for name in sweep.sizes:
        if name not in chosen:
            raise AT.error(f"it needs a value of {name} too: {_some(options[name])}.")
    return {name: chosen[name] for name in sweep.sizes}


def _some(values: Sequence[Any]) -> str:
    return ", ".join(map(str, values[:25])) + (", ..." if len(values) > 25 else "")


def _compute(sweep: Sweep, cell: Cell, replicate: int) -> tuple[xr.Dataset, dict[str, Any]]:
    """A failure is raised with its traceback, even where the sweep would only list it."""
    model, block = sweep.model.declaration, range(replicate, replicate + 1)
    with contextlib.closing(Supervisor(sweep.model.ref, drawn=True)) as supervisor:
        span, policy = Span(0, cell.values, cell.stream, block), sweep.policy._replace(record=False)
        try:
            harvest = supervisor.harvest([span], policy)
        except EcosweepError as error:
            raise type(error)(str(error).removesuffix(f"\n{GO_ON}")) from None
    (piece,) = harvest.pieces
    for record in piece.solves:
        if record.failure:
            logger.warning(f"A solve failed in this replicate: {record.message}")
    details: Mapping[str, Detail] = {}
    if harvest.path:
        details = {
            "time": Detail(harvest.path.t, ("time",), "time"),
            "solver_path": Detail(harvest.path.y.T, ("time", "variable"), "state"),
        }
    if model.replay:
        with one_blas_thread(), sweep.model.active():
            details = model.replay(
                parameters_of(model, cell.values), streams_of(cell.stream, block)
            )
    data = xr.Dataset(
        {n: (d.dims, np.asarray(d.values), {"long_name": d.long_name}) for n, d in details.items()}
    )
    outputs: dict[str, Any] = {}
    arrays = {p: take(piece.arrays[v.name][0]) for v in piece.layout for p, take in v.parts.items()}
    for variable, values in arrays.items():
        known = values if variable.is_text else np.ma.masked_invalid(np.asarray(values))
        outputs[variable.name] = known.tolist()
        if variable.name not in {*data.variables, *data.dims}:
            # An output may run along more species, say, than the details do.
            dims = {
                d.name if data.sizes.get(d.name, d.size) == d.size else f"all_{d.name}": d
                for d in variable.dims
            }
            data[variable.name] = tuple(dims), values, variable.attributes
            data.coords.update(
                {n: [*d.labels] for n, d in dims.items() if d.labels and n not in data.coords}
            )
    outputs["status"] = Status(outputs["status"]).name.lower()
    return data, outputs


def _provenance(sweep: Sweep, cell: Cell, replicate: int) -> dict[str, Any]:
    parameters = dict(
        zip(sweep.model.declaration.parameters.model_fields, cell.values, strict=True)
    )
    return {
        "model": sweep.model.title,
        "parameters": json.dumps(plain(parameters, sweep.folder)),
        "seed": str(sweep.seed),
        "replicate": replicate,
        "fingerprint": sweep.model.ref.fingerprint,
    }
