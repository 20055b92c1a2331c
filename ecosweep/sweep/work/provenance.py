"""What a cube says of where it came from."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecosweep.sweep.spec.sweep import Sweep
from ecosweep.sweep.store.chunk import Chunk
from ecosweep.sweep.store.inputs import ABSENT, Written
from ecosweep.sweep.store.layout import Layout
from ecosweep.sweep.store.trace import DRAWS
from ecosweep.sweep.store.values import plain
from ecosweep.sweep.work.holdings import Holdings


def provenance(
    sweep: Sweep, chunks: Sequence[Chunk], outputs: Layout, held: Holdings | None
) -> dict[str, Any]:
    model, paths = sweep.model, {chunk.path for chunk in chunks}
    traces = [trace for chunk, trace in held.traces.items() if chunk.path in paths] if held else []
    used = [chunk.versions for chunk in chunks]
    libraries = dict.fromkeys(name for versions in used for name in versions)
    versions = {name: ", ".join(sorted({v[name] for v in used if name in v})) for name in libraries}
    written = Written(path for trace in traces for path in trace.written)
    files = {plain(path, sweep.folder): sha for path, sha in sweep.files.items()}
    files |= {
        each.path if each.kind == "installed" else _from(sweep.folder, each.whole): seen
        for trace in traces
        for each, seen in trace.inputs.items()
        if each.kind in ("file", "installed", "tree", "text") and seen != ABSENT
        if each.whole not in written
    }
    caveats = sorted({caveat for trace in traces for caveat in trace.caveats})
    # Nothing records whether a built-in model draws, but nearly all of them do.
    random = DRAWS in caveats or model.code is None
    sensitivity = {
        **sweep.sensitivity,
        "model_parameters": list(model.ref.parameters),
        "random": random,
    }
    caveats = [caveat for caveat in caveats if caveat != DRAWS]
    caveats += [
        f"read {path} on another machine. It is not on this one, so edits to it go unnoticed."
        for path in sorted(held.unseen if held else ())
    ]
    adopted = list(dict.fromkeys(code for chunk in chunks for code in chunk.adopted))
    return {
        "model": model.title,
        "citation": model.declaration.citation,
        "sweep": json.dumps(sweep.resolved),
        "fingerprint": model.ref.fingerprint,
        "input_files": json.dumps(files, sort_keys=True),
        "versions": json.dumps(versions),
        "outputs": json.dumps([variable.name for variable in outputs]),
        "digest": sweep.cube_digest,
        **({"sensitivity": json.dumps(sensitivity)} if sweep.sensitivity else {}),
        **({"adopted": json.dumps(adopted)} if adopted else {}),
        **({"caveats": json.dumps([f"{model.title} {c}" for c in caveats])} if caveats else {}),
    }


def _from(folder: Path, path: str) -> str:
    return plain(Path(path), Path(os.path.realpath(folder)))
