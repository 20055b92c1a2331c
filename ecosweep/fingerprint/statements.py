"""A module's top-level statements: what each says, defines, uses and imports."""

import ast
import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

EVERYTHING = "*"

# Decorators, bases and functions that affect nothing but what they return, by their package.
_HARMLESS = {
    "builtins": "Exception dict float frozenset int len list max min range set sorted sum tuple",
    "dataclasses": "dataclass replace",
    "ecosweep": "Model ModelParameters Output kernel",
    "enum": "Enum IntEnum",
    "functools": "cache lru_cache partial",
    "math": "exp log sqrt",
    "numba": "jit njit vectorize",
    "numpy": "arange array asarray diag exp eye full linspace log ones sqrt zeros",
    "typing": "NamedTuple Protocol TypedDict",
}

# Those that are usual among defaults and in the body of a class, and as harmless.
_DECLARATIVE = {
    "builtins": "classmethod property staticmethod",
    "dataclasses": "field",
    "enum": "auto",
    "pathlib": "Path",
    "pydantic": "ConfigDict Field field_validator model_validator",
}

Dotted = tuple[str, ...]
_Test = Callable[[ast.expr], bool]


@dataclass(frozen=True)
class Import:
    alias: str
    level: int
    target: Dotted
    """What the alias stands for."""
    executed: Dotted
    """What is run in order to bind it."""


@dataclass(frozen=True)
class Statement:
    """A top-level statement. One that is not `inert` counts whether or not it is referred to."""

    text: str
    defines: frozenset[str]
    uses: frozenset[Dotted]
    imports: tuple[Import, ...]
    inert: bool
    tree: ast.AST = field(default=ast.Pass(), compare=False)
    calm: _Test = field(default=bool, compare=False)

    @functools.cached_property
    def restless(self) -> bool:
        """Whether defining it runs other code, in a default or the body of a class, say."""
        return _is_restless(self.tree, self.calm)

    @property
    def strings(self) -> set[str]:
        """Its text constants. In an f-string, `*` stands for each value."""
        return set(_strings(self.tree))


@functools.lru_cache(maxsize=256)
def parse(source: bytes, file: Path) -> tuple[Statement, ...]:
    body = list(_top_level(ast.parse(source, str(file)).body))
    origins = {
        link.alias: link.target for node in body for link in _imports(node) if not link.level
    }
    origins |= {
        node.name: ("", "") for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)
    }

    def among(tables: Iterable[dict[str, str]], node: ast.expr) -> bool:
        first, *rest = _dotted(node.func if isinstance(node, ast.Call) else node) or ("",)
        path = (*origins.get(first, ("builtins", first)), *rest)
        return any(path[-1] in table.get(path[0], "").split() for table in tables)

    harmless = functools.partial(among, [_HARMLESS])
    calm = functools.partial(among, [_HARMLESS, _DECLARATIVE])
    return tuple(_statement(node, harmless, calm) for node in body)


def spelled_whole(source: bytes, file: Path) -> str:
    """All that a file says, as a script too, without its comments, docstrings and layout."""
    return _describe(ast.parse(source, str(file)).body, set(), [])


def _top_level(body: Iterable[ast.stmt]) -> Iterator[ast.stmt]:
    """The statements that an import executes, with one name to each import."""
    for node in body:
        match node:
            case ast.If(test=test) if ast.unparse(test) in (
                "__name__ == '__main__'",
                "TYPE_CHECKING",
            ):
                yield from _top_level(node.orelse)
            case ast.Import(names=names):
                yield from (ast.Import([name]) for name in names)
            case ast.ImportFrom(module=module, names=names, level=level):
                yield from (ast.ImportFrom(module, [name], level) for name in names)
            case _ if not _is_prose(node):
                yield node


def _statement(node: ast.stmt, harmless: _Test, calm: _Test) -> Statement:
    uses: set[Dotted] = set()
    imports: list[Import] = []
    text = _describe(node, uses, imports)
    defines, inert = set(), False
    match node:
        case ast.Import() | ast.ImportFrom():
            defines, inert = {imports[0].alias}, imports[0].alias != EVERYTHING
        case ast.FunctionDef(name=name):
            defines, inert = (
                {name},
                name != "__getattr__" and all(map(harmless, node.decorator_list)),
            )
            # Within the function, an argument hides whatever else has its name.
            outside: set[Dotted] = set()
            _describe([node.args, *node.decorator_list], outside, [])
            hidden = {
                argument.arg for argument in ast.walk(node.args) if isinstance(argument, ast.arg)
            }
            uses = outside | {used for used in uses if used[0] not in hidden}
        case ast.ClassDef(name=name):  # Its base can find it, through `__subclasses__`.
            parts = [*node.decorator_list, *node.bases, *(each.value for each in node.keywords)]
            defines, inert = {name}, all(map(harmless, parts))
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            calls = [part for part in ast.walk(node) if isinstance(part, ast.Call)]
            defines = {name}
            inert = all(
                harmless(call) and "out" not in (k.arg for k in call.keywords) for call in calls
            )
    return Statement(text, frozenset(defines), frozenset(uses), tuple(imports), inert, node, calm)


def _is_restless(node: ast.AST, calm: _Test) -> bool:
    parts = list(ast.iter_child_nodes(node))
    match node:
        case ast.FunctionDef() if all(map(calm, node.decorator_list)):
            parts = [node.args, *node.decorator_list]
        case ast.Lambda():
            parts = [node.args]
        case ast.Call() if not calm(node):
            return True
        case ast.Call(func=ast.Attribute(attr="exp" | "log" | "sqrt"), args=[_, _]):
            return True  # NumPy writes into a second argument.
        case ast.Attribute(ctx=ast.Store()) | ast.Subscript(ctx=ast.Store()):
            return True
        case ast.FunctionDef() | ast.NamedExpr() | ast.AugAssign() | ast.Global() | ast.Delete():
            return True
    return any(_is_restless(part, calm) for part in parts)


def _strings(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.Constant) and isinstance(node.value, bytes):
        yield node.value.decode(errors="replace")
    elif isinstance(node, ast.JoinedStr):
        yield "".join(str(p.value) if isinstance(p, ast.Constant) else "*" for p in node.values)
    if not _is_prose(node):
        for part in ast.iter_child_nodes(node):
            yield from _strings(part)


def _is_prose(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _describe(node: object, uses: set[Dotted], imports: list[Import]) -> str:
    """Spell out a tree, noting its names and imports. Unlike `ast.dump`, alike in every Python."""
    if isinstance(node, list):
        return ",".join(_describe(item, uses, imports) for item in node if not _is_prose(item))
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if name := _dotted(node):
        uses.add(name)
        return ".".join(name)
    imports += _imports(node)
    fields = (
        f"{part}={_describe(value, uses, imports)}"
        for part, value in ast.iter_fields(node)
        if value is not None and value != [] and part != "ctx"
    )
    return f"{type(node).__name__}({';'.join(fields)})"


def _dotted(node: ast.AST) -> Dotted:
    if isinstance(node, ast.Attribute) and (base := _dotted(node.value)):
        return (*base, node.attr)
    return (node.id,) if isinstance(node, ast.Name) else ()


def _imports(node: ast.AST) -> Iterator[Import]:
    match node:
        case ast.Import(names=names):
            for name in names:
                path = tuple(name.name.split("."))
                yield Import(name.asname or path[0], 0, path if name.asname else path[:1], path)
        case ast.ImportFrom(module=module, names=names, level=level):
            base = tuple(module.split(".")) if module else ()
            for name in names:
                path = base if name.name == EVERYTHING else (*base, name.name)
                yield Import(name.asname or name.name, level, path, path)
