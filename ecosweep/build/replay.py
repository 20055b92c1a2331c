"""One replicate of a sweep again, with all that the model can show of it."""

import contextlib
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ecosweep.analysis.replicate import draw_replicate
from ecosweep.analysis.style import render
from ecosweep.contract import Status
from ecosweep.errors import Place
from ecosweep.inputs import fields
from ecosweep.inputs.document import Scalar
from ecosweep.sweep.cluster.settings import Local
from ecosweep.sweep.cluster.workers import Workers
from ecosweep.sweep.code.blas import one_blas_thread
from ecosweep.sweep.code.loading import ModelRef, resolve
from ecosweep.sweep.spec.sweep import Cell, Sweep, describe
from ecosweep.sweep.store.publish import staged
from ecosweep.sweep.store.values import plain
from ecosweep.sweep.work.compute import parameters_of, simulate, streams_of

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
    # On a worker, whose settings are those that the cube was computed under.
    with contextlib.closing(Workers(Local(), 1, folder)) as workers:
        data, outputs = workers.run("the replicate", _compute, sweep.model.ref, cell, replicate)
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
        declared = sweep.model.declaration.parameters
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


def _compute(ref: ModelRef, cell: Cell, replicate: int) -> tuple[xr.Dataset, dict[str, Any]]:
    loaded = resolve(ref)
    model, block = loaded.declaration, range(replicate, replicate + 1)
    with one_blas_thread(), loaded.active():
        p = parameters_of(model, cell)
        (piece,) = simulate(loaded, cell, block)
        details = model.replay(p, streams_of(cell.stream, block)) if model.replay else {}
    data = xr.Dataset(
        {n: (d.dims, np.asarray(d.values), {"long_name": d.long_name}) for n, d in details.items()}
    )
    outputs: dict[str, Any] = {}
    for variable in piece.layout:
        values = piece.arrays[variable.name][0]
        outputs[variable.name] = np.ma.masked_invalid(np.asarray(values)).tolist()
        if variable.name not in data.variables:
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
