"""Reads the nodes of a document as the names and types that a declaration expects."""

import functools
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from ecosweep.errors import suggest
from ecosweep.inputs.document import Array, Items, Node, Pairs, Scalar
from ecosweep.inputs.given import Given, Whole
from ecosweep.inputs.greek import GREEK
from ecosweep.inputs.text import SPACES, parse_number

Declared = TypeVar("Declared", bound=BaseModel)

_NULLS = ("", "~", "null", "Null", "NULL")
_LONGEST_SHOWN = 200
_INFINITY = re.compile(r"[+-]?\.(inf|Inf|INF)")


def is_blank(node: Node) -> bool:
    if not isinstance(node, Scalar) or node.quoted:
        return False
    return node.value is None or (isinstance(node.value, str) and node.value in _NULLS)


def as_list(node: Node) -> list[Node]:
    """The items of a list, where a single value is a list of one."""
    if isinstance(node, Items):
        return node.items
    return [] if is_blank(node) else [node]


def as_pairs(node: Node, what: str) -> list[tuple[Scalar, Node]]:
    if isinstance(node, Pairs):
        return node.pairs
    if is_blank(node) or (isinstance(node, Items) and not node.items):
        return []
    raise node.place.error(f'{what} must consist of "name: value" entries, not {shown(node)}.')


def as_text(node: Node, what: str) -> str:
    if not isinstance(node, Scalar) or is_blank(node):
        raise node.place.error(f"{what} must be a name, not {shown(node)}.")
    return str(node.value).strip().strip(SPACES)


def find(word: str, names: Collection[str]) -> str | None:
    """The name that a word stands for: its exact spelling, else the only one in another case."""
    if word in names:
        return word
    folded = word.casefold()
    alike = [name for name in names if folded in (name.casefold(), GREEK.get(name))]
    return alike[0] if len(alike) == 1 else None


def match(node: Node, names: Collection[str], owner: str, noun: str) -> str:
    """The one of `names` that a node spells."""
    word = as_text(node, f"a {noun}")
    if (name := find(word, names)) is not None:
        return name
    word = _shortened(word)
    way_out = "Put a space after the colon." if ":" in word else suggest(word, names)
    raise node.error(f'{owner} has no {noun} "{word}". {way_out}')


def entries(node: Node, names: Collection[str], owner: str) -> dict[str, Node]:
    """A mapping's values under their proper names. Unknown and repeated keys are refused."""
    found: dict[str, Node] = {}
    for key, value in as_pairs(node, owner):
        if (name := match(key, names, owner, "key")) in found:
            raise key.error(f'"{name}" is set twice: here and at {found[name].place}.')
        found[name] = value
    return found


def read_field(declaration: type[BaseModel], name: str, node: Node, folder: Path) -> Any:
    """A node as the value of one field. Paths in it start from `folder`."""
    problems = []
    field = declaration.model_fields[name]
    whole = isinstance(node, Array) and Whole in field.metadata
    for reading in [node.original] if whole else _readings(node, field.annotation):  # type: ignore[union-attr]
        try:
            value = validate(declaration, name, reading, folder)
        except ValidationError as error:
            problems.append(explain(error))
        else:
            if isinstance(value, Given) and problems and _is_text(node):
                continue  # The name of a missing file is not a table of one cell.
            if type(value) is int and field.annotation in (int, int | None):
                _warn_of_thousands(name, node, value)
            if isinstance(value, bool) or not isinstance(reading, bool):
                return value
            problems.append("it should be a number")
    # A bound that was missed says more than a type that was.
    problem = next((p for p in problems if "valid" not in p), problems[0])
    raise node.error(f"{name} cannot be {shown(node)}: {problem}.")


def _is_text(node: Node) -> bool:
    return isinstance(node, Scalar) and isinstance(node.value, str)


def _warn_of_thousands(name: str, node: Node, value: int) -> None:
    """Nobody types a count with three decimals, though a program may write a table so."""
    typed = isinstance(node, Scalar) and node.place.source.endswith((".yaml", ".yml"))
    if typed and 0 < value < 1000 and shown(node) == f'"{value}.000"':
        node.place.warn(f"{name} is read as {value}. For thousands, write {value}000.")


def validate(declaration: type[BaseModel], name: str, value: Any, folder: Path) -> Any:
    return _adapter(declaration, name).validate_python(value, context={"folder": folder})


def read_fields(
    declaration: type[Declared], nodes: Mapping[str, Node], folder: Path, **ready: Any
) -> Declared:
    """A declaration from the nodes of its fields. A blank leaves the default."""
    for name, node in nodes.items():
        if not is_blank(node):
            ready[name] = read_field(declaration, name, node, folder)
    return declaration.model_construct(**ready)


def explain(error: ValidationError) -> str:
    """Pydantic's first complaint, as a clause."""
    first = error.errors()[0]
    if first["type"] == "int_from_float":
        return "it should be a whole number"
    message = first["msg"].removeprefix("Value error, ").split(", unable to ")[0]
    return re.sub(r"^(Input|String|Tuple|List) ", "it ", message).rstrip(".")


def shown(node: Node) -> str:
    if isinstance(node, Scalar):
        spelt = isinstance(node.value, str | int | float)
        if is_blank(node):
            return "blank"
        return f'"{_shortened(node.value)}"' if spelt else _of_its_type(node.value)
    return "a list" if isinstance(node, Items) else "a mapping"


def _shortened(value: str | float) -> str:
    if isinstance(value, int) and abs(value) > 10**_LONGEST_SHOWN:  # Python may refuse to spell it.
        return f"a number of over {_LONGEST_SHOWN} digits"
    text = str(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def _of_its_type(value: Any) -> str:
    return f"this {type(value).__name__}"


@functools.cache
def _adapter(declaration: type[BaseModel], name: str) -> TypeAdapter[Any]:
    field = declaration.model_fields[name]
    kind: Any = Annotated[field.annotation, *field.metadata, ...]
    allowed = declaration.model_config.get("allow_inf_nan", True)
    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=allowed, arbitrary_types_allowed=True))


def _readings(node: Node, kind: Any) -> Iterator[Any]:
    """What a node may mean, the likeliest first."""
    yield _value(node, numbers=True)
    yield _value(node, numbers=False)
    if isinstance(node, Scalar) and not is_blank(node):
        yield _number(node.value)
        if get_origin(kind) is Literal:
            choices = [choice for choice in get_args(kind) if isinstance(choice, str)]
            yield find(str(node.value).strip(), choices) or node.value
        if kind is not Any:
            yield from ([_value(node, numbers=True)], [node.value])


def _value(node: Node, numbers: bool) -> Any:
    if isinstance(node, Items):
        return [_value(item, numbers) for item in node.items]
    if isinstance(node, Pairs):
        return {_value(key, numbers): _value(value, numbers) for key, value in node.pairs}
    if is_blank(node):
        return None
    return _number(node.value) if numbers and not node.quoted else node.value


def _number(value: Any) -> Any:
    """A number where the value is or spells one, and then an integer wherever it is whole."""
    if isinstance(value, str):
        if re.fullmatch(r"[+-]?[0-9]{1,100}", value):
            return int(value)
        if _INFINITY.fullmatch(value):
            return float(value.replace(".", ""))
        value = value if (number := parse_number(value)) is None else number
    return int_if_whole(value)


def int_if_whole(value: Any) -> Any:
    whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return int(value) if whole else value
