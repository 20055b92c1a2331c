"""Writes random right-hand sides, in the ways that people write them and with their mistakes.

A program is the source of `f(t, y)` for three variables. It runs after `LIBRARY`, which holds its
data and helpers. A seed decides the whole program.
"""

import random
import re

LIBRARY = """
import copy
import itertools
import math

import numpy as np

A = np.array([[-1.0, 0.5, 0.25], [-0.5, -0.75, 0.0], [0.125, -0.25, -1.5]])
R = np.array([1.0, 0.75, -0.25])
EATS = np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0]])
TABLE = np.array([0.5, 1.5, 0.25, 1.0, 0.75, 2.0, 0.0, 1.25, 0.5, 1.0])
DAYS = np.arange(10.0)
WET, DRY = {"r": 1.5, "m": 0.25}, {"r": 0.5, "m": 0.75}


class Parameters:
    K = 2.0

    def __init__(self):
        self.values = {"r": 0.75, "m": 0.125}

    def __getitem__(self, name):
        return self.values[name]

    @property
    def half(self):
        return self.K / 2

    def uptake(self, x):
        return x / (self.half + abs(x))


P = Parameters()


def holling(x, h=0.5):
    return x / (1 + h * abs(x))


def excess(u, v):
    if u > v:
        return u - v
    return 0


def harvest(stock, effort):
    if effort > 0.5:
        return 0.25 * stock
    return 0.0


def bump(array, amount):
    if amount > 0.5:
        array[1] += amount


def clamp(array):
    array[array < 0] = 0
    return array


def larger(first, second):
    return first if first[0] > second[0] else second


def exchange(u, v):
    if u > v:
        return -0.5 * (u - v), 0.5 * (u - v)
    return 0.0, 0.0


def running_totals(values):
    total = 0.0
    for value in values:
        total += value
        yield total


def halvings():
    weight = 1.0
    while True:
        yield weight
        weight /= 2
"""

# In a form, <kind> is any expression of a kind, [kind] is a variable that has been set, and
# {kind} is a variable that the statement sets. A form that comes twice is twice as likely.
VARIABLES = {
    "number": ["a", "b", "c", "r"],
    "whole": ["k", "m"],
    "flag": ["on", "low"],
    "array": ["d", "x", "z", "y"],
    "view": ["v", "w"],
    "counts": ["counts", "level"],
    "mask": ["alive", "big"],
    "matrix": ["M", "F"],
    "list": ["out", "rates"],
    "table": ["p"],
    "season": ["season"],
    "term": ["loss", "gain"],
    "lazy": ["terms"],
}
LEAVES = {
    "number": "[number]; [number]; [number]; y[<index>]; y[<index>]; [array][<index>]; t;"
    "<constant>; <constant>; [view][0]; [view][-1]; [list][<index>]; [table]['r']; [table]['m'];"
    "[whole]; R[<index>]; P['r']; P.half; [matrix][<index>, <index>]; [counts][<index>]",
    "constant": "0; 1; 2; 0.0; 0.5; 0.25; 1.5; 0.75; 1.0; 0.125; -0.5",
    "level": "0; 0.25; 0.5; 0.5; 0.8; 1; 1.2",
    "day": "1; 2; 2.5; 4; 5; 6; 7.5; 9",
    "index": "0; 1; 2; -1; [loop]; [loop]; [loop]; [loop]",
    "whole": "[whole]; [whole]; 1; 2; 3; [loop]; int(t); [counts][<index>]",
    "flag": "t < <day>; t >= <day>; <day> < t <= <day> + 2; y[<index>] > <level>; [flag];"
    "[array][<index>] <= <level>; [number] < <level>; [mask][<index>]; [loop] == 1;"
    "[season] == 'wet'",
    "array": "[array]; [array]; [array]; y; y; R",
    "fresh": "np.zeros(3); np.ones(3); y.copy(); np.zeros_like(y); R.copy(); [array] * 0.5",
    "counts": "[counts]; np.arange(3); np.array([1, 0, 2]); EATS.sum(axis=1)",
    "mask": "[mask]; y > <level>; [array] < <level>; R > 0",
    "matrix": "[matrix]; [matrix]; A",
    "list": "[0, 0, 0]; [0.0] * 3; list(y)",
    "term": "[term]; [term]; <number>; <array>",
}
BRANCHES = {
    "number": "(<number> + <number>); (<number> - <number>); <number> * <number>;"
    "<number> * <number>; <constant> * <number>; <number> / (1 + abs(<number>));"
    "<number> / <number>; (<number>) ** 2; -<number>; max(<number>, <number>); min(<number>, 1);"
    "max(0, <number>); (<number> if <flag> else <number>); (<number> if <flag> else 0);"
    "excess(<number>, <number>); holling(<number>); P.uptake(<number>); (<flag>) * <number>;"
    "np.sum(<array>); [array].mean(); sum([array]); max([array]); np.dot(<array>, <array>);"
    "[array][<mask>].sum(); sum(u * <number> for u in [array]); sum([list]); float(<number>);"
    "sum(u for u in [array] if u > <level>); math.exp(-abs(<number>)); np.sin(<number>);"
    "math.sqrt(<number>); math.log(1 + <number>); np.sqrt(<number>); t % <day>; t % 0.7;"
    "<number> // 0.3; round(<number>, 1); math.fmod(<number>, 0.3); TABLE[int(t)];"
    "np.interp(t, DAYS, TABLE); np.where(<flag>, <number>, <number>); <whole> / 2;"
    "np.linalg.norm(<array>, <order>); np.clip(<number>, 0, 1); [array][<whole> % 3];"
    "sum(u * q for u, q in zip([array], halvings())); np.heaviside(<number> - 1, 0.5)",
    "order": "0; 1; 2; np.inf; -np.inf",
    "whole": "(<whole> + 1); <whole> * <whole>; <whole> // 2; <whole> % 3; int(<number>);"
    "(<whole> if <flag> else <whole>); (<mask>).sum(); np.count_nonzero(<mask>); round(t);"
    "2 ** (<whole> % 4); math.floor(t / 2); int(<flag>); np.argmax([array]); sum(<mask>);"
    "len([array][<mask>]); ((<flag>) + (<flag>))",
    "flag": "<number> < <number>; <number> >= <level>; <number> > <level>; not <flag>;"
    "(<flag> and <flag>); (<flag> or <flag>); t % <day> < 0.5; <whole> % 2 == 0; np.any(<mask>);"
    "(<mask>).all(); any(u < <level> for u in [array]); int(t) in (1, 4, 5); <number> == 0;"
    "round(t, 1) % 0.2 == 0; all(<number> > u for u in [array] if u > <level>)",
    "array": "<fresh>; <fresh>; <fresh>; <fresh>; (<array> if <flag> else <array>); [array][::-1];"
    "np.asarray([array]); larger([array], [array]); [matrix][<index>]; [matrix][:, <index>]",
    "fresh": "(<array> + <array>); (<array> - <term>); <array> * <array>; <number> * <array>;"
    "<array> * (1 - <array> / P.K); (<array> + <term>); <matrix> @ <array>; holling(<array>);"
    "np.maximum(<array>, 0); np.where(<mask>, <array>, <number>); <array> * (<mask>);"
    "<counts> * <array>; np.array(<list>); np.array(<list>, dtype=float); np.roll(<array>, 1);"
    "np.full(3, <number>); [array].copy(); copy.deepcopy([array]); np.cumsum(<array>);"
    "np.exp(-abs(<array>)); (<matrix>).sum(axis=0); np.clip(<array>, 0, 1); <array> % 0.3;"
    "np.append([view], <number>); np.concatenate([[<number>], [view]]); <counts> / 2;"
    "np.zeros_like([array]); np.full_like([array], <number>); (<array>) ** 2; np.round(<array>, 1)",
    "counts": "np.where(<mask>, 1, 0); (<mask>).astype(int); (<array> * 3).astype(int);"
    "np.full(3, <number>, dtype=int); np.zeros(3, dtype=int); (<counts> + <counts>);"
    "<counts> // 2; (<counts>) ** 2; <counts> * (<mask>); EATS @ (<mask>)",
    "mask": "<array> > <level>; <array> <= <array>; (<mask>) & (<mask>); (<mask>) | (<mask>);"
    "~(<mask>); (<mask>) & (t < <day>); <counts> == 1; (<mask>) + (<mask>)",
    "matrix": "A.copy(); np.zeros((3, 3)); np.outer(<array>, <array>); A * <number>; [matrix].T;"
    "(<array>)[:, None] * EATS; np.diag(<array>); (<matrix> + <matrix>)",
    "list": "[<number>, <number>, <number>]; [<number>, <number>, <number>]; [array].tolist();"
    "[u * <number> for u in [array]]; [u if u > <level> else 0.0 for u in [array]]; [list];"
    "[u - q for u, q in zip([array], [array])]; list(map(holling, [array])); [list][::-1];"
    "list(running_totals([array])); ([list] if <flag> else [<number>, 0.0, 0.5])",
    "term": "(<array> if <flag> else 0); harvest(<array>, <number>); <constant> * <term>",
}
STATEMENTS = (
    "{number} = <number>; {number} = <number>; {number} = <number>; {number} = <constant>;"
    "[number] += <number>; [number] *= <constant>; {number}, {number}, {number} = [array];"
    "{number}, {number} = exchange(<number>, <number>); {whole} = <whole>; [whole] += 1;"
    "{flag} = <flag>; {array} = <fresh>; {array} = <fresh>; {array} = <array>; {array} = [array];"
    "[array] += <term>; [array] -= <number> * <array>; [array] *= <constant>;"
    "[array][<index>] = <number>; [array][<index>] += <number>; [array][<index>] -= <number>;"
    "[array][:] = <array>; [array][1:] += [array][:-1]; [array][<mask>] = <constant>;"
    "[array][[array] < 0] = 0; [array][[mask]] *= <number>; [array][[0, 2]] = <number>;"
    "[array][np.where(<mask>)] = 0; np.maximum([array], 0, out=[array]); bump([array], <number>);"
    "{array} = clamp([array]); {view} = [array][1:]; {view} = [array][::2]; [view][0] = <number>;"
    "[view] *= <number>; d, x = x, d; {counts} = <counts>; [counts][<index>] = <number>;"
    "[counts][<mask>] = <constant>; [counts] += <mask>; {mask} = <mask>;"
    "[mask][<index>] = <flag>; {matrix} = <matrix>; [matrix][<index>, <index>] += <number>;"
    "[matrix][<index>] = <array>; np.fill_diagonal([matrix], <number>); {list} = <list>;"
    "[list][<index>] = <number>; [list][<index>] += <number>; {term} = <term>;"
    "{table} = dict(r=<number>, m=<constant>); {table} = WET if <flag> else DRY;"
    "[table]['r'] = <number>; {season} = 'wet' if <flag> else 'dry';"
    "{lazy} = (u * [number] for u in [array]); {array} = np.array(list([lazy]))"
)
LOOPS = (
    "for {i} in range(3):; for {i} in range(len(y)):; for {i} in range(1, 3):;"
    "for {i}, {number} in enumerate([array]):; for {i} in reversed(range(3)):;"
    "for {i}, {number} in zip(range(3), halvings()):; for {i}, {number} in enumerate([list]):"
)
RESULTS = (
    "[array]; [array] + <term>; <fresh>; <fresh> + [array]; <list>;"
    "[<number>, <number>, <number>]; [array] + [array] * <number>"
)
_FIELD = re.compile(r"<(\w+)>|\[(" + "|".join([*VARIABLES, "loop"]) + r")\]|\{(\w+)\}")


def _forms(text):
    return [form.strip() for form in text.split(";")]


def _needs(form):
    return {match[2] for match in _FIELD.finditer(form) if match[2]}


def _catalogue(text):
    """Return each form, with the kinds of variable that must have been set for it."""
    return [(form, _needs(form)) for form in _forms(text)]


_LEAVES = {kind: _catalogue(text) for kind, text in LEAVES.items()}
_BRANCHES = {kind: _catalogue(text) for kind, text in BRANCHES.items()}
_STATEMENTS, _LOOPS, _RESULTS = map(_catalogue, (STATEMENTS, LOOPS, RESULTS))


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.known = {"array": ["y"]}
        """The variables that have been set, by kind. A few were set in only some arms."""
        self.lines = []

    def program(self):
        self.lines.append("def f(t, y):")
        self.write(1, self.fill("d = <fresh>", 1))
        self.write(1, self.fill("x = <array>", 1))
        self.known["array"] += ["d", "x"]
        self.block(1, self.random.randint(1, 5), in_loop=False)
        self.write(1, f"return np.array({self.pick(_RESULTS, 1)}){self.everything()}")
        return "\n".join(self.lines) + "\n"

    def everything(self):
        """Return terms that make the result depend on most of the variables."""
        terms = []
        for kind in ("number", "whole", "flag", "array", "counts", "mask", "list", "term"):
            terms += self.known.get(kind, [])
        terms += [f"{name} @ R" for name in self.known.get("matrix", [])]
        terms += [f"{name}[0]" for name in self.known.get("view", [])]
        terms += [f"{name}['r']" for name in self.known.get("table", [])]
        kept = [term for term in terms if self.random.random() < 0.8]
        return "".join(f" + {i}.5 * np.asarray({term})" for i, term in enumerate(kept))

    def write(self, indent, line):
        self.lines.append("    " * indent + line)

    def pick(self, catalogue, depth):
        while True:
            form, needs = self.random.choice(catalogue)
            if all(self.known.get(kind) for kind in needs):
                return self.fill(form, depth)

    def fill(self, form, depth):
        assigned = []

        def field(match):
            expression, variable, target = match.groups()
            if variable:
                return self.random.choice(self.known[variable])
            if target:
                assigned.append((target, self.random.choice(VARIABLES[target])))
                return assigned[-1][1]
            deeper = depth > 0 and self.random.random() < 0.6
            if expression not in _LEAVES or (deeper and expression in _BRANCHES):
                return self.pick(_BRANCHES[expression], depth - 1)
            return self.pick(_LEAVES[expression], 0)

        text = _FIELD.sub(field, form)
        for kind, name in assigned:
            if name not in self.known.setdefault(kind, []):
                self.known[kind].append(name)
        return text

    def block(self, indent, count, in_loop):
        for _ in range(count):
            chance = self.random.random() * (1 + indent) / 2
            if indent < 4 and chance < 0.3:
                self.branch(indent, in_loop)
            elif indent < 3 and chance < 0.42 and len(self.known.get("loop", [])) < 2:
                self.loop(indent)
            else:
                self.write(indent, self.pick(_STATEMENTS, 2))

    def branch(self, indent, in_loop):
        heads = ["if <flag>:", *["elif <flag>:"] * self.random.choice([0, 0, 1, 1, 2])]
        if self.random.random() < 0.6:
            heads.append("else:")
        before, arms = self.snapshot(), []
        # People mostly set the same variable in every arm.
        kind = self.random.choice(["number", "number", "array", "term", "list", "whole", None])
        shared = kind and self.random.choice(VARIABLES[kind])
        for head in heads:
            self.known = {kind: list(names) for kind, names in before.items()}
            self.write(indent, self.fill(head, 1))
            sets = shared and self.random.random() < 0.85
            if sets:
                self.write(indent + 1, self.fill(f"{shared} = <{kind}>", 1))
                self.known.setdefault(kind, []).append(shared)
            self.block(indent + 1, self.random.randint(0 if sets else 1, 2), in_loop)
            if head != "else:" and self.random.random() < (0.3 if in_loop else 0.1):
                self.write(indent + 1, self.leaving(in_loop))
            else:
                arms.append(self.known)
        self.join(before, arms if heads[-1] == "else:" else [*arms, before])

    def leaving(self, in_loop):
        if in_loop and self.random.random() < 0.8:
            return self.random.choice(["break", "continue"])
        if self.random.random() < 0.15:
            return "raise ValueError(f'bad state {y} at {t!r}')"
        return f"return {self.pick(_RESULTS, 1)}"

    def loop(self, indent):
        before = self.snapshot()
        name = "ij"[len(self.known.get("loop", []))]
        if self.random.random() < 0.1:
            self.write(indent, f"{name} = -1")
            self.write(indent, f"while {name} < 2:")
            self.write(indent + 1, f"{name} += 1")
        else:
            form, needs = self.random.choice(_LOOPS)
            usable = all(self.known.get(kind) for kind in needs)
            self.write(
                indent, self.fill((form if usable else _LOOPS[0][0]).replace("{i}", name), 0)
            )
        self.known.setdefault("loop", []).append(name)
        self.block(indent + 1, self.random.randint(1, 3), in_loop=True)
        self.known["loop"].remove(name)
        self.join(before, [self.known, before])

    def snapshot(self):
        return {kind: list(names) for kind, names in self.known.items()}

    def join(self, before, arms):
        """Keep what every arm has set, and now and then what only some have."""
        self.known = {kind: list(names) for kind, names in before.items()}
        for arm in arms:
            for kind, names in arm.items():
                for name in names:
                    everywhere = all(name in other.get(kind, []) for other in arms)
                    new = name not in self.known.setdefault(kind, [])
                    if new and (everywhere or self.random.random() < 0.1):
                        self.known[kind].append(name)


def program(seed):
    """Return the source of a function `f(t, y)`."""
    return _Writer(seed).program()
