"""A value from a running Python, packed for another process and known by its content."""

import contextlib
import io
import linecache
import pickle
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cloudpickle

from ecosweep.errors import EcosweepError, Place
from ecosweep.fingerprint.reach import Reach
from ecosweep.inputs.given import Given
from ecosweep.sweep.code.live import bytecode, rebuilding
from ecosweep.sweep.code.live.reducing import Reducer, is_own, public_name
from ecosweep.sweep.code.live.survey import Survey, Unfit
from ecosweep.sweep.code.source import SEEDING, Source

_PYTHON = "{}.{}".format(*sys.version_info)
_REGISTERING = threading.Lock()


@dataclass(frozen=True)
class LiveSource(Source):
    """What `Source` reads off a file, as far as compiled code tells. It has no modules on disk."""

    digest: str
    texts: frozenset[str]
    words: frozenset[str]
    imported: frozenset[str]

    exact = property(lambda self: self.digest)  # type: ignore[assignment]
    strings = property(lambda self: self.texts)  # type: ignore[assignment]
    packages = property(lambda self: set(self.imported))
    seeds = property(lambda self: any(map(SEEDING.search, self.words)))  # type: ignore[assignment]

    @property
    def keys(self) -> frozenset[str]:
        return self.texts

    def mentions(self, word: str) -> bool:
        return any(word in each for each in self.words | self.texts)


def pack(value: Any, name: str, place: Place) -> tuple[Given, LiveSource]:
    """`name` is what a message should call it."""
    survey = Survey(Reducer())
    try:
        digest = survey.of([value])
        content = _pickled(value, survey)
    except Unfit as unfit:
        way = " → ".join(dict.fromkeys([name, *reversed(unfit.way)]))
        raise place.error(
            f"{way} is {unfit.what}, which cannot be fingerprinted or sent to a worker. Make or "
            "open it inside the function, or name the model by its file, as in my_models.py:ricker."
        ) from None
    except (pickle.PickleError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise place.error(f"{name} cannot be sent to a worker: {error}.") from None
    words = frozenset(word for code in survey.codes for word in code.co_names)
    imports = {name.partition(".")[0] for code in survey.codes for name in bytecode.imports(code)}
    packages = frozenset(survey.packages | imports)
    source = LiveSource(Reach({}, {}), (), (), digest, frozenset(survey.strings), words, packages)
    return Given(getattr(value, "__name__", type(value).__name__), digest, content), source


def unpack(given: Given) -> Any:
    """Only in a runner, whose modules it replaces with the user's."""
    stream = io.BytesIO(given.content)
    if (python := stream.readline().decode().strip()) != _PYTHON:
        raise EcosweepError(f"{given} is from Python {python}, and a worker has {_PYTHON}.")
    value, definitions, lines = _Unpickler(stream).load()
    for (module, name), definition in definitions:
        vars(rebuilding.module(module, {})).setdefault(name, definition)
    linecache.cache.update({file: (0, None, text, file) for file, text in lines.items()})
    return value


def _pickled(value: Any, survey: Survey) -> bytes:
    """With the definitions by name, for a model's own pool, and the source, for a traceback."""
    named = [(name, each) for each in survey.definitions if (name := public_name(each))]
    lines = {code.co_filename: linecache.getlines(code.co_filename) for code in survey.codes}
    pickler = _Pickler(buffer := io.BytesIO())
    pickler.reducer = survey.reducer
    with _by_value({module for (module, _), _ in named}):
        pickler.dump((value, [each for each in named if "." not in each[0][1]], lines))
    return f"{_PYTHON}\n".encode() + buffer.getvalue()


@contextlib.contextmanager
def _by_value(names: set[str]) -> Iterator[None]:
    """Cloudpickle takes classes apart, and has to be told whose."""
    with _REGISTERING, contextlib.ExitStack() as stack:
        for name in filter(is_own, names - cloudpickle.list_registry_pickle_by_value()):
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


class _Pickler(cloudpickle.Pickler):
    reducer: Reducer

    def reducer_override(self, value: Any) -> Any:
        return self.reducer(value) or super().reducer_override(value)

    def persistent_id(self, value: Any) -> Any:
        """A set of names is sent sorted, or its order would depend on the session that sent it."""
        if type(value) in (set, frozenset) and len(value) > 1 and {*map(type, value)} == {str}:
            return type(value), sorted(value)
        return None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, pid: Any) -> Any:
        kind, names = pid
        return kind(names)
