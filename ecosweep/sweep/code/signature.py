"""A function's signature as a declaration of parameters.

Values that have one identity in the store must reach the function in one form. So each, a default
too, is first made plain (`2.0` is `2`, a tuple a list) and only then given the parameter's type.
"""

import datetime
import inspect
import re
import typing
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from types import UnionType
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    create_model,
)

from ecosweep.contract import ModelParameters, locate
from ecosweep.errors import Place
from ecosweep.inputs.fields import int_if_whole
from ecosweep.inputs.given import DEFAULT, Given
from ecosweep.sweep.store.values import plain

_FLAGS = {
    **dict.fromkeys(("true", "True", "TRUE", "yes", "Yes"), True),
    **dict.fromkeys(("false", "False", "FALSE", "no", "No"), False),  # NO is Norway.
}
_NOT_TEXT = re.compile(r"T|F|NA|-?Inf|c\(.*|-?[\d.]+([,: ]+-?[\d.]+)+")
_SPREADSHEET_ERROR = re.compile(r"#[^a-z]*[!?]|#N[/.]?[ABDV]|#{3,}|Err:5\d\d")
_SCALARS = {np.bool_: bool, np.integer: int, np.floating: float}


class _FunctionParameters(ModelParameters):
    model_config = ConfigDict(
        allow_inf_nan=True, arbitrary_types_allowed=True, protected_namespaces=(), defer_build=False
    )


def signature_of(function: Callable[..., Any], name: str, place: Place) -> inspect.Signature:
    try:
        return inspect.signature(function, eval_str=True)
    except (NameError, AttributeError) as error:
        raise place.error(f"an annotation of {name} cannot be resolved: {error}.") from None
    except (TypeError, ValueError):
        cause = f"{name} does not tell its parameters. Call it from a function of your own."
        raise place.error(cause) from None


def declare(signature: inspect.Signature, name: str, place: Place) -> type[ModelParameters]:
    arguments = list(signature.parameters.values())
    if not arguments or arguments[0].default not in (None, inspect.Parameter.empty):
        raise place.error(f"the first argument of {name} must be the generator: {name}(rng, ...).")
    declared: dict[str, Any] = {
        argument.name: _field(argument, place)
        for argument in arguments[1:]
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }
    return _declaration(name, _FunctionParameters, declared)


def widened(declared: type[ModelParameters], names: Iterable[str]) -> type[ModelParameters]:
    """With untyped parameters that are passed only where a sweep sets them."""
    untyped = inspect.Parameter("any", inspect.Parameter.KEYWORD_ONLY, default=DEFAULT)
    field = _field(untyped, Place(declared.__name__))
    return _declaration(declared.__name__, declared, dict.fromkeys(names, field))


def _declaration(name: str, base: type[ModelParameters], fields: dict[str, Any]) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Field name .* shadows")
        return create_model(name, __base__=base, **fields)


def leaves_numbers_open(declared: type[ModelParameters], name: str) -> bool:
    """Whether a parameter takes whole numbers as `int` and others as `float`."""
    return declared.model_fields[name].annotation in (Any, int | float)


def leaves_type_open(declared: type[ModelParameters], name: str) -> bool:
    """Whether a parameter takes anything, for want of an annotation and of a telling default."""
    kind = declared.model_fields[name].annotation
    return kind is Any or _readable(Any) in typing.get_args(kind)


def makes_arrays(declared: type[ModelParameters], name: str) -> bool:
    steps = (getattr(each, "func", None) for each in declared.model_fields[name].metadata)
    return any(isinstance(step, partial) and step.func is _array for step in steps)


def _field(argument: inspect.Parameter, place: Place) -> tuple[Any, Any]:
    kind, default = argument.annotation, argument.default
    if argument.name.startswith("_") or argument.kind == argument.POSITIONAL_ONLY:
        raise place.error(f'the parameter "{argument.name}" cannot be private or positional-only.')
    required = default is argument.empty
    try:
        plain(None if required else default)
    except TypeError:  # A function or a table, say. It is a part of the code.
        default = DEFAULT
    if kind in (argument.empty, Any) or (kind in (list, tuple, dict, np.ndarray) and not required):
        kind = _like([] if required or default is None else [default])
    kind = _readable(kind) | None if default is None else _readable(kind)
    field = Field() if required else Field(default, validate_default=True)
    return Annotated[kind, BeforeValidator(_plain_form), WrapValidator(_unless_given)], field


def _unless_given(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """It was checked before it was packed."""
    return value if isinstance(value, Given) else validate(value)


def _like(examples: Collection[Any]) -> Any:
    """The type that some defaults suggest. An integer leaves open whether fractions may follow."""

    def all_are(*kinds: type) -> bool:
        return bool(examples) and all(isinstance(example, kinds) for example in examples)

    if all_are(bool, np.bool_):
        return bool
    if all_are(int, np.integer):
        return int | float
    if all_are(int, float, np.number):
        return float
    if all_are(np.ndarray):
        real = any(example.dtype.kind == "f" for example in examples)
        return Annotated[Any, AfterValidator(partial(_array, real))]
    if all_are(list, tuple):
        item = _like([item for example in examples for item in example])
        return tuple[item, ...] if all_are(tuple) else list[item]  # type: ignore[valid-type]
    if all_are(dict):
        keys = _like([key for example in examples for key in example])
        values = _like([value for example in examples for value in example.values()])
        return dict[keys, values]  # type: ignore[valid-type]
    if all_are(datetime.date):
        return datetime.datetime if all_are(datetime.datetime) else datetime.date
    return str if all_are(str) else Path if all_are(Path) else Any


def _readable(kind: Any) -> Any:
    """The annotation, with each `Path` in it an input file and each array readable from a list."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Path:
        return Annotated[Path, AfterValidator(_file_or_folder)]
    if kind in (Any, list, tuple, dict):
        return Annotated[kind, BeforeValidator(_guess)]
    if np.ndarray in (kind, origin):
        return Annotated[Any, AfterValidator(partial(_array, True))]
    if origin in (UnionType, typing.Union):
        union: Any = typing.Union[
            *map(_readable, sorted(arguments, key=lambda each: each is not Path))
        ]
        # Text would always win over a file, whose edits would then go unseen.
        return Annotated[union, Field(union_mode="left_to_right")] if Path in arguments else union
    if origin is Annotated:
        return kind if arguments[0] is Any else Annotated[_readable(arguments[0]), *arguments[1:]]
    if origin in (list, tuple, dict):
        return origin[*map(_readable, arguments)]
    for numpy_kind, python_kind in _SCALARS.items():
        if isinstance(kind, type) and issubclass(kind, numpy_kind):
            return python_kind
    return kind


def _file_or_folder(path: Path, info: ValidationInfo) -> Path:
    found = locate(path, info)
    if not (found.is_file() or found.is_dir()) or not path.parts:
        raise ValueError(f"there is no file or folder {found}")
    return found


def _plain_form(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return list(map(_plain_form, value))
    if isinstance(value, Mapping):
        return {_plain_form(key): _plain_form(item) for key, item in value.items()}
    return int_if_whole(value)


def _guess(value: Any) -> Any:
    """A value for which there is no type to go by. Text that may be no text is refused."""
    if isinstance(value, list):
        return list(map(_guess, value))
    if isinstance(value, dict):
        return {key: _guess(item) for key, item in value.items()}
    if isinstance(value, str) and _SPREADSHEET_ERROR.fullmatch(value):
        raise ValueError("that is a spreadsheet's error. Mend the formula that gave it")
    if isinstance(value, str) and _NOT_TEXT.fullmatch(value):
        raise ValueError("it would be taken for text. If that is meant, annotate it `: str`")
    return _FLAGS.get(value, value) if isinstance(value, str) else value


def _array(real: bool, value: Any) -> np.ndarray:
    array = np.array(_guess(value))
    if array.dtype.kind not in "biuf":
        raise ValueError("it should be a list of numbers")
    return array.astype(float) if real else array
