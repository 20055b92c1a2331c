"""Operations on arrays of any layout give NumPy's values, and the same bits however they run."""

import math

import numpy as np
import pytest
from scipy import sparse
from support import routines

from ecosweep.solvers.equations import Function, transcribe
from ecosweep.solvers.recording.tape import SLOT, Strided, Unrecordable, pack, unpack

N = 400
LENGTHS = [1, 2, 3, 4, 5, 7, 8, 9, 12, 16, 17, 23, 33]


def random_shape(rng, axes, most):
    while math.prod(shape := tuple(rng.choice(LENGTHS, axes).tolist())) > most:
        pass
    return shape


def random_operand(rng, shape):
    """Return a function of the state that gives an array of this shape, in a random layout."""
    size, order = math.prod(shape), rng.permutation(len(shape))
    layout = rng.choice(["plain", "plain", "transposed", "stepped", "rolled", "picked", "data"])
    if layout == "data":
        data = rng.uniform(0.5, 1.5, shape)
        return lambda y: data
    step = int(rng.choice([-2, -1, 2, 3])) if layout == "stepped" else 1
    places = np.arange(N)[::step][rng.integers(5) :]
    if layout == "picked" or len(places) < size:
        places = rng.integers(N, size=size)
    places = places[:size].reshape(shape)
    if layout == "transposed":
        places = places.reshape(np.take(shape, order)).transpose(np.argsort(order))
    if layout == "rolled":
        places = np.roll(places, 1, order[0])
    if rng.random() < 0.2:  # Some elements are data, and some are zeros.
        return lambda y: np.concatenate([y[:-40], np.ones(20), np.pad(y[:1], (0, 19))])[places]
    return lambda y: y[places]


def broadcast_operand(rng, shape):
    return random_operand(rng, tuple(n if rng.random() < 0.7 else 1 for n in shape))


def elementwise(rng, most):
    shape = random_shape(rng, rng.integers(1, 6), most)
    a, b, c = (broadcast_operand(rng, shape) for _ in range(3))
    forms = [
        lambda t, y: (a(y) + t) * b(y) - c(y) / (t + b(y)),
        lambda t, y: np.where(a(y) * t > b(y), np.sqrt(c(y) + t), np.maximum(a(y), t)),
        lambda t, y: np.exp(-a(y) * t) + np.tanh(b(y) * t).T.T * c(y),
        lambda t, y: (a(y) * t).T * b(y).T + c(y).T,
    ]
    return forms[rng.integers(len(forms))]


def reduction(rng, most):
    shape = random_shape(rng, rng.integers(1, 5), most)
    a, b = random_operand(rng, shape), broadcast_operand(rng, shape)
    fold = rng.choice([np.sum, np.sum, np.sum, np.prod, np.max, np.min])
    axis = [None, *range(len(shape))][rng.integers(len(shape) + 1)]
    forms = [
        lambda t, y: t * fold(a(y), axis),
        lambda t, y: fold(a(y) * (t * b(y)), axis),
        lambda t, y: fold(a(y) / (t + b(y)), axis),
        lambda t, y: fold(np.broadcast_to(t * b(y), shape), axis),
    ]
    return forms[rng.integers(len(forms))]


def product(rng, most):
    rows, terms, columns = random_shape(rng, 3, most)
    left = [(terms,), (rows, terms), (rows, terms), (2, rows, terms)][rng.integers(4)]
    right = [(terms,), (terms, columns), (terms, columns)][rng.integers(3)]
    a, b = random_operand(rng, left), random_operand(rng, right)
    forms = [lambda t, y: a(y) @ (b(y) * t), lambda t, y: (a(y) * t) @ b(y)]
    if len(left) == len(right) == 2:
        forms.append(lambda t, y: np.einsum("ij,jk->ki", a(y) * t, b(y)))
    return forms[rng.integers(len(forms))]


def sparse_product(rng, most):
    shape = rng.integers(1, 30), rng.integers(1, N)
    matrix = sparse.random(*shape, min(0.3, most / math.prod(shape)), "csr", rng=rng)
    return lambda t, y: t * (matrix @ y[: shape[1]])


def random_function(kind, seed, count, most):
    rng = np.random.default_rng(seed)
    parts = [kind(rng, most) for _ in range(count)]
    return lambda t, y: np.concatenate([np.ravel(part(t, y)) for part in parts])


KINDS = [elementwise, reduction, product, sparse_product]
POINT = 0.7, np.random.default_rng(0).uniform(0.5, 1.5, N)


@pytest.mark.parametrize("kind", KINDS)
def test_the_interpreter_gives_numpys_values(kind):
    for seed in range(200):
        fun = random_function(kind, seed, 1, 3000)
        found = routines.interpreted(transcribe(Function(fun), N))(*POINT)
        np.testing.assert_allclose(found, fun(*POINT), rtol=1e-12, atol=1e-14, err_msg=str(seed))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("way", "count", "most"), [(routines.specialised, 20, 3000), (routines.unrolled, 10, 300)]
)
def test_compiled_routines_give_the_interpreters_bits(kind, way, count, most):
    equations = transcribe(Function(random_function(kind, 1, count, most)), N)
    assert way(equations)(*POINT).tobytes() == routines.interpreted(equations)(*POINT).tobytes()


def test_packing_keeps_the_slots_and_describes_large_regular_ones_by_strides():
    whole = np.arange(5, 24005, dtype=SLOT).reshape(20, 30, 40)
    regular = [whole, whole.T, whole[::-1, 3:, ::2], np.broadcast_to(whole[0], (3, 30, 40))]
    spoilt = whole.copy()
    spoilt[7, 11, 13] = 0
    for slots in [*regular, spoilt, np.roll(whole, 1, 1)]:
        np.testing.assert_array_equal(unpack(pack(slots)), slots, strict=True)
    assert all(isinstance(pack(slots), Strided) for slots in regular)


def test_a_large_matrix_is_refused_only_if_its_product_with_a_vector_is_all_the_work():
    A = np.random.default_rng(0).uniform(size=(N, N))
    with pytest.raises(Unrecordable, match="too large"):
        transcribe(Function(lambda t, y: y * (1 - A @ y)), N)

    def saturating(t, y):
        return y * (1 - A @ y) + (A * y / (1 + y[:, None])).sum(axis=0)

    equations = transcribe(Function(saturating), N)
    np.testing.assert_allclose(routines.interpreted(equations)(*POINT), saturating(*POINT))


def test_a_chain_of_array_operations_gives_the_same_bits_when_it_is_joined_into_one_loop():
    rng = np.random.default_rng(0)
    V, K = rng.uniform(size=(2, 37, 10))
    knots, series = np.linspace(0, 2, 9), rng.uniform(size=9)

    def fun(t, y):
        species, resources = y[:37], y[37:47]
        uptake = V * resources / (K + resources)
        supply = np.interp(resources, knots, series) * np.exp(-t) + y[47] ** 1.5
        growth = np.log1p((uptake - V * t).sum(axis=1) ** 2) + (uptake.T / (1 + species)).max(0)
        return np.concatenate([species * growth, supply - species @ uptake, K[0], [t, 0, y[0]]])

    equations = transcribe(Function(fun), N)
    found = routines.interpreted(equations)(*POINT)
    np.testing.assert_allclose(found, fun(*POINT), rtol=1e-12)
    for way in (routines.specialised, routines.unrolled):
        assert way(equations)(*POINT).tobytes() == found.tobytes()


def test_the_number_of_instructions_does_not_grow_with_the_arrays():
    def count(patches, species):
        L, c = np.eye(patches), np.ones((patches, species))

        def fun(t, y):
            X = y.reshape(patches, species)
            return (L @ X + np.roll(X, 1, 1) * (c * X).sum(1)[:, None] / X.sum(0)).ravel()

        program = transcribe(Function(fun), patches * species).program
        return len(program.routines[0].instructions)

    assert max(count(20, 10), count(100, 30), count(300, 3)) < 15


def test_the_interpreter_leaves_only_values_that_the_function_computes():
    equations = transcribe(Function(lambda t, y: np.exp(y[:5]) * np.ones(5)), 10)
    evaluate = equations.evaluator()
    evaluate(0.0, np.r_[np.ones(5), np.full(5, 50.0)])
    assert evaluate.terms.max() == 50


def test_a_program_whose_arrays_would_overflow_the_stack_stays_on_the_interpreter():
    def program(n):
        def fun(t, y):
            flow = y[:, None] * y / (1 + y + y[:, None])
            return flow.sum(0) - flow.sum(1)

        return transcribe(Function(fun), n).program

    assert program(60).best_width(1) == 1
    assert program(600).best_width(1) == program(600).best_width(100) == 0
