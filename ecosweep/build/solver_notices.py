"""What a run says about the solvers behind a cube."""

import json
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from ecosweep.analysis import failed_solves
from ecosweep.build.results import Results
from ecosweep.notices import counted
from ecosweep.sweep.code.calling.function import FunctionModel
from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.formats import cube_attributes
from ecosweep.sweep.store.values import describe


def solvers_line(sweep: Sweep, results: Results) -> str:
    """Return a line on each method and tolerance that ran. It is empty if no solver did."""
    attributes = cube_attributes(results.cube(sweep.name))
    entries = json.loads(attributes.get("solvers", "[]"))
    if not entries:
        return ""
    return f"Solvers of {sweep.name}: {'; '.join(map(_described, entries))}."


def _described(entry: Mapping[str, Any]) -> str:
    tolerances = [f"{name} {_spelled(value)}" for name, value in entry["tolerances"].items()]
    text = entry["method"]
    if tolerances:
        text += f" ({', '.join(tolerances)})"
    compiled = {0: "none", entry["solves"]: "all"}.get(entry["compiled"], f"{entry['compiled']:,}")
    text += f", {counted(entry['solves'], 'solve')}, {compiled} compiled"
    if entry["failed"]:
        text += f", {entry['failed']:,} failed"
    return text


def _spelled(tolerance: float | list[float]) -> str:
    if isinstance(tolerance, list):
        return f"{tolerance[0]:g} to {tolerance[1]:g}"
    return f"{tolerance:g}"


def failure_warnings(sweep: Sweep, attributes: Mapping[str, Any]) -> Iterator[str]:
    failed = failed_solves.recorded(attributes)
    if first := failed.get("first"):
        count = failed_solves.in_words(
            failed["statuses"], attributes.get("replicates_run", sweep.pairs)
        )
        cell = f" at {describe(first['cell'])}" if first["cell"] else ""
        yield (
            f"{sweep.name}: {count} The first is replicate {first['replicate']}{cell}: "
            f"{first['cause']} A model that deals with failures can return a `status` of its own. "
            f"{_how_to_replay(sweep, first)}"
        ).rstrip()
    if "in_threshold_search" in failed:
        yield f"{sweep.name}: {failed_solves.search_in_words(failed['in_threshold_search'])}"


def _how_to_replay(sweep: Sweep, first: Mapping[str, Any]) -> str:
    file, replicate = sweep.place.source, first["replicate"]
    if sweep.has_file:
        at = ",".join(f"{name}={_as_written(value)}" for name, value in first["cell"].items())
        command = ["ecosweep", "replay", file]
        if at:
            command += ["--at", at]
        command += ["--replicate", str(replicate)]
        return f"To look at it, run: {shlex.join(command)}"
    seeds = f"np.random.SeedSequence(0x{first['stream']}, spawn_key=[{replicate}])"
    if isinstance(sweep.model.declaration, FunctionModel):
        rng = f"np.random.Generator(np.random.Philox({seeds}))"
        return f"To look at it, call the model with that cell's parameters and rng = {rng}"
    return "To look at it, put the sweep in a file and use `ecosweep replay`."


def _as_written(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
