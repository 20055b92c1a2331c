"""Finds a model by the name in a sweep file, and again in each worker, with its fingerprint."""

import contextlib
import functools
import math
import os
import threading
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from ecosweep import models
from ecosweep.contract import Model
from ecosweep.errors import EcosweepError, InputError, Place, suggest
from ecosweep.fingerprint.reach import PACKAGE, fingerprint, reach
from ecosweep.inputs import fields
from ecosweep.inputs.document import Node, Scalar
from ecosweep.sweep.code.function import as_model
from ecosweep.sweep.code.user_code import UserCode, local_folders, users_traceback
from ecosweep.sweep.store.layout import DTYPES, RESERVED
from ecosweep.sweep.store.store import family
from ecosweep.sweep.store.values import anchored

_IMPORTING = threading.Lock()
"""Two threads that first import one package by different modules can see it half made."""


class ModelRef(NamedTuple):
    """All that another process needs in order to load the same code."""

    name: str
    fingerprint: str
    file: Path | None = None
    search: tuple[str, ...] = ()

    @property
    def family(self) -> str:
        return family(self.name, self.fingerprint)


@dataclass(frozen=True, eq=False)
class LoadedModel:
    ref: ModelRef
    declaration: Model
    title: str
    """As a sweep file names it."""
    defaults: dict[str, Any]
    code: UserCode | None = None
    files: frozenset[Path] = frozenset()
    """Those that a user's fingerprint covers."""

    @property
    def modules(self) -> list[str]:
        """What a worker may import ahead of time. A user's code must be read when it is run."""
        return [] if self.code else [self.declaration.simulate.__module__]

    def active(self) -> AbstractContextManager[None]:
        """The context in which its code may be called."""
        return self.code.active() if self.code else contextlib.nullcontext()

    def size(self, p: Any) -> int:
        """The bytes of one replicate's outputs, or a guess where they are not declared."""
        if self.declaration.labels is None:
            return self._scalar_size
        labels = self.declaration.labels(p)
        return sum(
            DTYPES[output.kind].itemsize * math.prod(len(labels[dim]) for dim in output.dims)
            for output in self.declaration.outputs.values()
        )

    @functools.cached_property
    def _scalar_size(self) -> int:
        return 1 + (sum(DTYPES[o.kind].itemsize for o in self.declaration.outputs.values()) or 8)


def find_model(node: Node, folder: Path) -> LoadedModel:
    """The built-in model, or the `file.py:function`, that a node names."""
    text = fields.as_text(node, "the model")
    written, colon, name = (part.strip() for part in text.rpartition(":"))
    if text.endswith(".py") or (isinstance(node, Scalar) and callable(node.value)):
        raise node.place.error("name a model of your own by its file, as in my_models.py:ricker.")
    if not colon:
        return builtin(fields.match(node, models.NAMES, "ecosweep", "built-in model"))
    file = folder / os.path.expanduser(written)
    if not os.path.isfile(file) or file.suffix != ".py":
        raise node.place.error(f"there is no Python file {file}.")
    return _load(file.resolve(), name, tuple(local_folders()), written, node.place)


@functools.cache
def builtin(name: str) -> LoadedModel:
    ref = ModelRef(name, fingerprint(PACKAGE / "models" / f"{name}.py"))
    with _IMPORTING:
        model = models.builtin(name)
    return LoadedModel(ref, model, name, _defaults(model, PACKAGE))


_resolved: dict[Path, dict[str, LoadedModel]] = {}


def resolve(ref: ModelRef) -> LoadedModel:
    """The model that a run was planned with. Fails if this process would run any other code."""
    if ref.file is None:
        model = builtin(ref.name)
    else:
        known = _resolved.setdefault(ref.file, {})
        old = known.get(ref.name)
        if (
            old is None
            or old.ref.fingerprint != ref.fingerprint
            or (old.code and old.code.edited())
        ):
            place = Place(str(ref.file))
            known[ref.name] = _load(ref.file, ref.name, ref.search, ref.file.name, place)
        model = known[ref.name]
    if model.ref.fingerprint != ref.fingerprint:
        raise EcosweepError(
            f"The code of {model.title} is not what this run was planned with: it has been edited, "
            "or a worker has another version. Run again, after restarting any cluster or Python "
            "session of your own."
        )
    return model


def _load(file: Path, name: str, search: tuple[str, ...], title: str, place: Place) -> LoadedModel:
    code = UserCode(file, search)
    try:
        names = vars(code.load())
        if not (callable(found := names.get(name)) or isinstance(found, Model)):
            usable = [
                n for n, value in names.items() if callable(value) or isinstance(value, Model)
            ]
            raise place.error(f'{title} has no function "{name}". {suggest(name, usable)}')
        with code.active():
            model = found if isinstance(found, Model) else as_model(found, name, place)
            defaults = _defaults(model, file.parent)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise place.error(f"{title} cannot be loaded.\n{users_traceback(error)}") from None
    if taken := RESERVED.intersection(model.parameters.model_fields):
        raise place.error(f'{name} cannot have a parameter "{min(taken)}": cubes use that name.')
    digest, files = reach(file, name, code.search, code.sources)
    ref = ModelRef(name, digest, file, tuple(code.search))
    if code.edited():
        raise place.error(f"{title} changed while it was being read. Run again.")
    return LoadedModel(ref, model, f"{title}:{name}", defaults, code, files)


def _defaults(model: Model, folder: Path) -> dict[str, Any]:
    """Each default as the model receives it. A default input file lies beside the model's file."""
    declared = model.parameters
    defaults = {}
    for name, field in declared.model_fields.items():
        if not field.is_required():
            defaults[name] = field.get_default(call_default_factory=True)
            if field.validate_default:
                try:
                    defaults[name] = fields.validate(declared, name, defaults[name], folder)
                except ValidationError as error:
                    cause = f"the default of {name} does not fit: {fields.explain(error)}."
                    raise Place(model.name).error(cause) from None
    return anchored(defaults, folder)
