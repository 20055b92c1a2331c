"""Arithmetic as a sweep file writes it: `K / sqrt(n * C)`. It can do nothing else."""

import ast
import functools
import math
import operator
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simpleeval import DEFAULT_OPERATORS, SimpleEval

from ecosweep.errors import Place, suggest
from ecosweep.inputs.text import to_ascii

LONGEST, DEEPEST = 1000, 60
CONSTANTS = {"pi": math.pi, "e": math.e}
"""Unless the sweep has a value of that name."""
_FROM_MATH = (
    "sqrt exp expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh erf floor ceil"
)
FUNCTIONS: dict[str, Any] = {name: getattr(math, name) for name in _FROM_MATH.split()} | {
    "abs": abs,
    "min": min,
    "max": max,
    "round": lambda x, digits=0: _round(x, digits),
}
_MOST_DIGITS = 400
"""Past the range of a float. To round an integer to -d digits, Python works out 10**d."""
_TYPESET = str.maketrans("×·⋅÷", "***/")
_PERCENT = re.compile(r"[\d.]+%(?!\s*[\w.(])")

_ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.UAdd, ast.USub
_LOGIC = ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Not
# A power is taken in floats, which overflow at once where integers would fill the memory.
_OPERATORS: dict[type, Any] = {kind: DEFAULT_OPERATORS[kind] for kind in _ARITHMETIC + _LOGIC}
_OPERATORS |= {ast.Pow: math.pow, ast.Mult: operator.mul, ast.Add: operator.add}
_PARTS = ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.And, ast.Or, ast.Load


class Undefined(ArithmeticError):
    """Its text completes a sentence that begins with the expression."""


def _round(x: float, digits: float) -> float:
    if digits < -_MOST_DIGITS:
        raise Undefined(f"rounds to more than {_MOST_DIGITS} digits before the point")
    return round(x, int(digits))


@dataclass(frozen=True)
class Expression:
    text: str
    names: tuple[str, ...]
    """The values that it reads, as they are spelled in it. `CONSTANTS` are among them."""

    @property
    def is_condition(self) -> bool:
        tree = _parsed(self.text)
        negation = isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not)
        return negation or isinstance(tree, ast.Compare | ast.BoolOp)

    def __call__(self, values: Mapping[str, Any]) -> float | bool:
        """Raises `Undefined` unless it gives a finite number or a truth value."""
        given = {name: values.get(name, CONSTANTS.get(name)) for name in self.names}
        for name, value in given.items():
            if not isinstance(value, int | float):
                raise Undefined(f"needs a number as {name}, not {value!r}")
        try:
            found = SimpleEval(_OPERATORS, FUNCTIONS, given).eval(self.text, _parsed(self.text))
            if math.isfinite(found):
                return found if isinstance(found, bool) else float(found)
        except ZeroDivisionError:
            raise Undefined("divides by zero") from None
        except ValueError:
            raise Undefined("is no real number") from None
        except TypeError:
            raise Undefined("gives a function the wrong number of values") from None
        except OverflowError:
            pass
        raise Undefined("is too large")


def read_expression(text: str, place: Place) -> Expression:
    text = " ".join(text.split())
    if len(text) > LONGEST:
        raise place.error(f"an expression may have {LONGEST:,} characters, not {len(text):,}.")
    # `n * 5% + 1` would be the remainder of a division by +1.
    if percent := _PERCENT.search(text):
        raise place.error(f'write "{percent[0]}" as a fraction, since % gives a remainder.')
    if not _can_parse(text):
        text = to_ascii(text).translate(_TYPESET)
    if not _can_parse(text):
        odd = [each for each in text if not (each.isascii() or each.isidentifier())]
        hint = f" It cannot hold the character {odd[0]} (U+{ord(odd[0]):04X})." if odd else ""
        raise place.error(f'"{text}" is not arithmetic, such as K / sqrt(n * C).{hint}')
    tree = _parsed(text)
    return Expression(text, tuple(dict.fromkeys(_names(tree, text, place, 0))))


def _can_parse(text: str) -> bool:
    try:
        _parsed(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return True


@functools.lru_cache(256)
def _parsed(text: str) -> ast.expr:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text, mode="eval").body


def _names(node: ast.AST, text: str, place: Place, depth: int) -> list[str]:
    if depth > DEEPEST:
        raise place.error(f"an expression may be nested only {DEEPEST} deep. Name its parts.")
    parts = list(ast.iter_child_nodes(node))
    match node:
        case ast.Name(name):
            return [name]
        case ast.Call(ast.Name(name), arguments, []):
            parts = [*arguments]
            if name not in FUNCTIONS:
                raise place.error(f'there is no function "{name}". {suggest(name, FUNCTIONS)}')
        case ast.Constant(int() | float()):
            pass
        case ast.Attribute(ast.Name(first), second) if second not in FUNCTIONS | CONSTANTS:
            raise place.error(
                f'"{text}" may have only numbers and names with no point in them. For a column '
                f'titled "{first}.{second}", write {first}_{second}.'
            )
        case ast.BitXor():
            raise place.error(f'write a power with **, not ^, in "{text}".')
        case _ if not isinstance(node, (*_PARTS, *_OPERATORS)):
            raise place.error(
                f'"{text}" may have only numbers, names, arithmetic, comparisons and functions '
                "such as sqrt(x)."
            )
    return [name for part in parts for name in _names(part, text, place, depth + 1)]
