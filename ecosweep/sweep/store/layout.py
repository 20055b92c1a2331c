"""The names, kinds and shapes of outputs, and the one layout that can hold several others.

A chunk notes the layout of each replicate. A cube merges only those of its own replicates, so its
types and lengths never depend on what else happened to share their chunks.
"""

import functools
from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ecosweep.contract import Label, Model, Status
from ecosweep.errors import InputError

DTYPES: dict[str, np.dtype] = {
    "flag": np.dtype(bool),
    "count": np.dtype("<i8"),
    "real": np.dtype("<f8"),
    "proportion": np.dtype("<f8"),
    "undefined": np.dtype("<f8"),
    "status": np.dtype("i1"),
}
RESERVED = frozenset({"case", "cell", "replicate", "status"})


class Dim(NamedTuple):
    name: str
    size: int
    labels: tuple[Label, ...] | None = None


class Variable(NamedTuple):
    name: str
    kind: str
    dims: tuple[Dim, ...]
    long_name: str

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(dim.size for dim in self.dims)

    @property
    def dtype(self) -> np.dtype:
        return DTYPES[self.kind]

    @property
    def attributes(self) -> dict[str, Any]:
        if self.kind != "status":
            return {"long_name": self.long_name, "kind": self.kind}
        return {"long_name": self.long_name, **flags(Status)}

    def blank(self, *leading: int) -> np.ndarray:
        """Room for its values: NaN wherever its type has one."""
        return np.full((*leading, *self.shape), np.nan if self.dtype.kind == "f" else 0, self.dtype)


Layout = tuple[Variable, ...]
STATUS = Variable("status", "status", (), "how the replicate ended")


def flags(statuses: Iterable[IntEnum]) -> dict[str, Any]:
    """The attributes by which the CF conventions name the values of a status."""
    codes = {status.name.lower(): status.value for status in statuses}
    return {"flag_values": list(codes.values()), "flag_meanings": " ".join(codes)}


def declared(model: Model, p: Any) -> Layout:
    labels = model.labels(p) if model.labels else {}
    dims = tuple(Dim(n, len(v), tuple(np.asarray(v).tolist())) for n, v in labels.items())
    return _declared(model, dims)


@functools.lru_cache(maxsize=64)
def _declared(model: Model, dims: tuple[Dim, ...]) -> Layout:
    by_name = {dim.name: dim for dim in dims}
    variables = (
        Variable(name, output.kind, tuple(by_name[dim] for dim in output.dims), output.long_name)
        for name, output in model.outputs.items()
    )
    return (*variables, STATUS)


def from_json(layout: list[Any]) -> Layout:
    def dim(name: str, size: int, labels: list[Label] | None) -> Dim:
        return Dim(name, size, None if labels is None else tuple(labels))

    return tuple(
        Variable(n, kind, tuple(dim(*d) for d in dims), ln) for n, kind, dims, ln in layout
    )


def merge(layouts: Collection[Layout]) -> Layout:
    """Every output, at its greatest length, as a float wherever it needs NaN for what it lacks."""
    forms: dict[str, list[Variable]] = {}
    for layout in layouts:
        for variable in layout:
            forms.setdefault(variable.name, []).append(variable)
    dims = _merge_dims(dim for layout in layouts for variable in layout for dim in variable.dims)
    merged = []
    for name, variables in forms.items():
        defined = [variable for variable in variables if variable.kind != "undefined"]
        if len(named := {tuple(dim.name for dim in v.dims) for v in defined} or {()}) > 1:
            one, other = sorted(named)[:2]
            raise InputError(f'The output "{name}" has dimensions {one} and also {other}.')
        own = tuple(dims[dim] for dim in named.pop())
        shape = tuple(dim.size for dim in own)
        gaps = len(defined) < len(layouts) or any(v.shape != shape for v in defined)
        kind = _merge_kinds({variable.kind for variable in defined}, gaps)
        merged.append(Variable(name, kind, own, variables[0].long_name))
    check_names(tuple(merged), ())
    return tuple(sorted(merged, key=lambda variable: variable.name == "status"))


@functools.lru_cache(maxsize=64)
def check_names(layout: Layout, parameters: tuple[str, ...]) -> None:
    """Outputs, their dimensions and the parameters share one set of names in a cube."""
    outputs = [variable.name for variable in layout if variable != STATUS]
    dims = {dim.name for variable in layout for dim in variable.dims}
    for dim in own_dims(layout).values():
        if dim.labels is not None and len(set(dim.labels)) < dim.size:
            raise InputError(f'the dimension "{dim.name}" repeats a label.')
    for name in [*outputs, *dims]:
        if name in dims and name in outputs:
            raise InputError(
                f'"{name}" is both an output and a dimension. Rename the output, or label the '
                f'dimension: xarray.DataArray(values, coords={{"{name}": labels}}).'
            )
        if name in RESERVED or name in parameters:
            raise InputError(
                f'"{name}" is taken, by a parameter or a dimension. Rename the output.'
            )
        if not name[:1].isalnum() or "/" in name or "\\" in name:
            raise InputError(f'"{name}" must start with a letter or a digit, and have no slash.')


def own_dims(layout: Layout) -> dict[str, Dim]:
    return {dim.name: dim for variable in layout for dim in variable.dims}


def conform(values: np.ndarray, source: Variable, target: Variable) -> np.ndarray:
    """Values whose last axes are the dimensions of `source`, along those of `target` instead."""
    if source.dims == target.dims:
        return values
    leading = values.shape[: values.ndim - len(source.dims)]
    result = target.blank(*leading)
    if len(source.dims) == len(target.dims):
        theirs, ours = zip(*map(_shared, source.dims, target.dims), strict=True)
        whole = (slice(None),) * len(leading)
        result[whole + np.ix_(*ours)] = values[whole + np.ix_(*theirs)]
    return result


def _shared(source: Dim, target: Dim) -> tuple[np.ndarray, np.ndarray]:
    """The positions, in each, of what two dimensions have in common."""
    if source.labels is None or target.labels is None:
        return (np.arange(min(source.size, target.size)),) * 2
    position = {label: index for index, label in enumerate(target.labels)}
    pairs = [(i, position[label]) for i, label in enumerate(source.labels) if label in position]
    theirs, ours = np.array(pairs, dtype=int).reshape(-1, 2).T
    return theirs, ours


def _merge_dims(dims: Iterable[Dim]) -> dict[str, Dim]:
    merged: dict[str, Dim] = {}
    for dim in dict.fromkeys(dims):
        other = merged.get(dim.name, dim)
        if dim.labels is None and other.labels is None:
            merged[dim.name] = Dim(dim.name, max(dim.size, other.size))
        elif dim.labels is None or other.labels is None:
            raise InputError(f'The dimension "{dim.name}" has labels in only some replicates.')
        else:
            labels = tuple(dict.fromkeys(other.labels + dim.labels))
            merged[dim.name] = Dim(dim.name, len(labels), labels)
    return merged


def _merge_kinds(kinds: set[str], gaps: bool) -> str:
    if kinds and kinds <= {"flag", "proportion"}:
        return "flag" if kinds == {"flag"} and not gaps else "proportion"
    if kinds and kinds <= {"flag", "count"} and not gaps:
        return "count"
    return "status" if kinds == {"status"} else "real"
