"""The names, kinds and shapes of outputs, and the one layout that can hold several others.

A chunk notes the layout of each replicate. A cube merges only those of its own replicates, so its
types and lengths never depend on what else happened to share their chunks.
"""

import functools
import re
from collections.abc import Callable, Collection, Iterable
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
    "complex": np.dtype("<c16"),
}
TEXT = "text"
"""The kind of a category, followed by the most characters that it has room for."""
PARTS = ("real", "imag")
MOST_LABELS = 20_000
_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?")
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
        return tuple([dim.size for dim in self.dims])

    @property
    def dtype(self) -> np.dtype:
        return DTYPES[self.kind] if self.kind in DTYPES else np.dtype(self.kind.replace(TEXT, "<U"))

    @property
    def is_text(self) -> bool:
        return self.kind.startswith(TEXT)

    @property
    def attributes(self) -> dict[str, Any]:
        if self.kind != "status":
            return {"long_name": self.long_name, "kind": "category" if self.is_text else self.kind}
        return {"long_name": self.long_name, **flags(Status)}

    def blank(self, *leading: int) -> np.ndarray:
        """Room for its values: NaN wherever its type has one, and no text."""
        nothing = {"f": np.nan, "c": complex(np.nan, np.nan), "U": ""}.get(self.dtype.kind, 0)
        return np.full((*leading, *self.shape), nothing, self.dtype)

    @property
    def parts(self) -> dict["Variable", Callable[[np.ndarray], np.ndarray]]:
        """What a cube has in its place, each with the way to its values.

        A complex output is parted only there, since some of its replicates may be real.
        """
        if self.kind != "complex":
            return {self: np.asarray}
        names = {f"{self.name}_{part}": getattr(np, part) for part in PARTS}
        return {Variable(name, "real", self.dims, name): take for name, take in names.items()}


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
    """Of an output and a dimension of one name, the dimension stays if it has any labels."""
    by_name = {dim.name: dim for dim in dims}
    absent = {name for name in by_name if name in model.outputs and not by_name[name].size}
    variables = (
        Variable(name, output.kind, tuple(by_name[dim] for dim in output.dims), output.long_name)
        for name, output in model.outputs.items()
        if absent.isdisjoint(output.dims) and (name in absent or name not in by_name)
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
        kind = _merge_kinds(name, {variable.kind for variable in defined}, gaps)
        merged.append(Variable(name, kind, own, variables[0].long_name))
    check_names(tuple(merged), ())
    return tuple(sorted(merged, key=lambda variable: variable.name == "status"))


def unaligned_dims(layouts: Collection[Layout], merged: Layout) -> list[Dim]:
    """Return the merged dimensions whose labels are real numbers that few replicates share."""
    longest: dict[str, int] = {}
    for dim in (dim for layout in layouts for dim in own_dims(layout).values()):
        longest[dim.name] = max(dim.size, longest.get(dim.name, 0))
    return [
        dim
        for dim in own_dims(merged).values()
        if dim.size > 1.5 * longest[dim.name]
        and any(isinstance(label, float) and not label.is_integer() for label in dim.labels or ())
    ]


@functools.lru_cache(maxsize=64)
def check_names(layout: Layout, parameters: tuple[str, ...]) -> None:
    """Outputs, their dimensions and the parameters share one set of names in a cube."""
    outputs = [part.name for variable in layout if variable != STATUS for part in variable.parts]
    dims = {dim.name for variable in layout for dim in variable.dims}
    for dim in own_dims(layout).values():
        if dim.labels is not None and len(set(dim.labels)) < dim.size:
            raise InputError(f'the dimension "{dim.name}" repeats a label.')
    for name in [*outputs, *dims]:
        if name in dims and name in outputs:
            raise InputError(
                f'"{name}" is both an output and a dimension. Rename the output, or have it label '
                f'the dimension: "{name}": ("{name}", labels).'
            )
        if outputs.count(name) > 1:
            raise InputError(f'two outputs would be called "{name}". Rename one.')
        if name in RESERVED or name in parameters:
            raise InputError(
                f'"{name}" is taken, by a parameter or a dimension. Rename the output.'
            )
        if not name[:1].isalnum() or "/" in name or "\\" in name:
            raise InputError(f'"{name}" must start with a letter or a digit, and have no slash.')


def names(layout: Layout) -> list[str]:
    """Of the arrays that it has in a cube."""
    labelled = [dim.name for dim in own_dims(layout).values() if dim.labels is not None]
    return [*(part.name for variable in layout for part in variable.parts), *labelled]


def own_dims(layout: Layout) -> dict[str, Dim]:
    return {dim.name: dim for variable in layout for dim in variable.dims}


def conform(values: np.ndarray, source: Variable, target: Variable) -> np.ndarray:
    """Values whose last axes are the dimensions of `source`, along those of `target` instead."""
    if source == target:
        return values
    alike = source.is_text == target.is_text  # Or else one of them is undefined.
    if alike and source.dims == target.dims:
        return values
    leading = values.shape[: values.ndim - len(source.dims)]
    result = target.blank(*leading)
    if alike and len(source.dims) == len(target.dims):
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


def is_date(label: object) -> bool:
    return isinstance(label, str) and bool(_DATE.fullmatch(label))


def _merge_dims(dims: Iterable[Dim]) -> dict[str, Dim]:
    forms: dict[str, list[Dim]] = {}
    for dim in dict.fromkeys(dims):
        forms.setdefault(dim.name, []).append(dim)
    return {name: _merge_forms(name, some) for name, some in forms.items()}


def _merge_forms(name: str, forms: list[Dim]) -> Dim:
    longest, labelled = (
        max(dim.size for dim in forms),
        [d.labels for d in forms if d.labels is not None],
    )
    if not labelled:
        return Dim(name, longest)
    if len(labelled) < len(forms):
        raise InputError(f'The dimension "{name}" has labels in only some replicates.')
    labels: list[Any] = list(dict.fromkeys(label for some in labelled for label in some))
    if len(labels) > max(MOST_LABELS, 100 * longest) and isinstance(labels[0], float):
        raise InputError(
            f'The labels along "{name}" differ from replicate to replicate, so lining them up '
            "would give a vast and empty cube. Use the same ones in each, as with SciPy's t_eval, "
            f'or return them under another name, as in "{name}_of_step": ("step", labels).'
        )
    if all(map(is_date, labels)):
        labels.sort()
    elif len(labelled) > 1 and not any(isinstance(label, str) for label in labels):
        labels.sort(reverse=_all_fall(labelled))
    return Dim(name, len(labels), tuple(labels))


def _all_fall(forms: list[tuple[Any, ...]]) -> bool:
    """Return whether each replicate's labels run downwards, as depths or ages may."""
    falling = [labels[0] > labels[-1] for labels in forms if len(labels) > 1]
    return bool(falling) and all(falling)


def _merge_kinds(name: str, kinds: set[str], gaps: bool) -> str:
    if texts := [kind for kind in kinds if kind.startswith(TEXT)]:
        if len(texts) < len(kinds):
            raise InputError(
                f'The output "{name}" is text in some replicates and a number or flag in others. '
                "Return two outputs, with None where one does not apply."
            )
        return max(texts, key=lambda kind: int(kind.removeprefix(TEXT)))
    if "complex" in kinds:
        return "complex"
    if kinds and kinds <= {"flag", "proportion"}:
        return "flag" if kinds == {"flag"} and not gaps else "proportion"
    if kinds and kinds <= {"flag", "count"} and not gaps:
        return "count"
    return "status" if kinds == {"status"} else "real"
