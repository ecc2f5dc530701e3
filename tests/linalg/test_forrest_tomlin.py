import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.lu.forrest_tomlin import (
    inverse_of,
    prepare_entering,
    prepare_leaving,
    replace,
    slots_for,
    solve,
    solve_transposed,
)
from sparselp.linalg.lu.hypersparse import add_entry, clear, zero_vector
from sparselp.linalg.sparse import from_scipy
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel


@kernel
def apply(inverse, v, values, transposed, remember):
    clear(v)
    for i in range(len(values)):
        if values[i] != 0.0:
            add_entry(v, i, values[i])
    if transposed:
        solve_transposed(inverse, v, 0.0, remember)
    else:
        solve(inverse, v, 0.0, remember)


@kernel
def name_both(inverse, v, slot, values):
    clear(v)
    add_entry(v, slot, 1.0)
    prepare_leaving(inverse, v, 0.0)
    clear(v)
    for i in range(len(values)):
        add_entry(v, i, values[i])
    prepare_entering(inverse, v, 0.0, slot)
    return v.val[slot]


@kernel
def exchange(inverse, slot, alpha):
    return replace(inverse, slot, alpha)


@pytest.mark.parametrize(("m", "density"), [(1, 1.0), (12, 0.9), (64, 0.1), (200, 0.01), (1500, 0.0005)])
@pytest.mark.parametrize("by_halves", [False, True])
def test_solves_match_the_dense_inverse_after_each_change(m, density, by_halves):
    rng = np.random.default_rng(m)
    A = rng.normal(size=(m, m)) * (rng.random((m, m)) < density) + 4 * np.eye(m)
    F = BasisLU(from_scipy(sp.csc_array(A)), np.arange(m), Clock()).factors
    inverse, v = inverse_of(F, np.zeros(1, np.int64)), zero_vector(slots_for(m))
    B = np.zeros((m, slots_for(m)))  # by step and by slot
    B[:, :m] = A[F.row][:, F.position]
    for _ in range(30):
        a = rng.normal(size=m) * (rng.random(m) < density) + np.eye(m)[rng.integers(m)]
        apply(inverse, v, a, False, not by_halves)
        d = v.val[: slots_for(m)].copy()
        assert B @ d == pytest.approx(a, abs=1e-10)
        assert set(v.idx[: v.used[0]]) == set(np.flatnonzero(d)) <= set(np.flatnonzero(inverse.live))
        slot = int(np.argmax(abs(d)))
        unit = 1.0 * (np.arange(slots_for(m)) == slot)
        apply(inverse, v, unit, True, not by_halves)
        assert v.val[:m] @ B == pytest.approx(unit, abs=1e-10)
        if by_halves:
            assert name_both(inverse, v, slot, a) == pytest.approx(d[slot])
        B[:, slot], B[:, exchange(inverse, slot, d[slot])] = 0.0, a
