"""LPs with a planted symmetry fold, near misses do not, and every kind of answer comes back through a folding."""

from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp.linalg.sparse import to_scipy
from sparselp.presolve import presolve
from sparselp.presolve.folding import Colouring, fold, screen
from sparselp.presolve.progress import Progress
from sparselp.runtime.clock import Clock
from tests.presolve.reference import (
    assert_faithful,
    disguised,
    errors,
    inf,
    is_farkas,
    is_ray,
    make,
    optimum,
    problem,
    random_lp,
)

NONZEROS = 3000  # enough for folding to be tried


def lifted(lp, seed=0):
    """Copies of each row and column. Each entry becomes a random permutation matrix, so there is no automorphism."""
    rng, A = np.random.default_rng(seed), to_scipy(lp.A).tocoo()
    copies = NONZEROS // A.nnz + 2
    rows = np.concatenate([i * copies + np.arange(copies) for i in A.row])
    columns = np.concatenate([j * copies + rng.permutation(copies) for j in A.col])
    A = sp.csc_array((A.data.repeat(copies), (rows, columns)), shape=(lp.A.m * copies, lp.A.n * copies))
    return make(A, *(vector.repeat(copies) for vector in lp[1:6]), lp.offset)


def dense_lp():
    """Nothing reduces it, and its optimum is unique."""
    rng = np.random.default_rng(1)
    A = rng.uniform(1, 2, (6, 10)) * rng.choice([-1, 1], (6, 10))
    b = A @ rng.uniform(1, 2, 10)
    return make(A, rng.uniform(1, 2, 10), b, b)


def folding_of(lp):
    progress = Progress(Clock(), None)
    colouring = screen(lp, progress)
    return colouring and fold(lp, colouring, progress)


@pytest.mark.parametrize("disguise", [False, True])
def test_random_lps_of_every_status(disguise):
    found = Counter()
    for seed in range(50):
        small = random_lp(seed)
        if len(small.A.val) > 0:
            lp = disguised(lifted(small, seed), seed) if disguise else lifted(small, seed)
            assert presolve(lp, Clock()).lp.A.m <= small.A.m or disguise
            found[assert_faithful(lp)] += 1
    assert {"optimal", "infeasible", "dual_infeasible"} <= set(found)


def test_units_and_order_do_not_hide_a_symmetry():
    assert folding_of(disguised(lifted(dense_lp()))).lp.A[:2] == (6, 10)


def test_a_row_folds_with_its_negative():
    lp = lifted(dense_lp()._replace(row_upper=np.full(6, inf)))
    sign = np.resize([1.0, -1.0], lp.A.m)
    lower, upper = np.where(sign > 0, lp.row_lower, -inf), np.where(sign > 0, inf, -lp.row_lower)
    turned = make(sp.diags_array(sign) @ to_scipy(lp.A), lp.c, lower, upper)
    assert folding_of(turned).lp.A[:2] == (6, 10)
    assert assert_faithful(turned) == "optimal"


def test_a_long_path_folds_in_half():
    """Each round of refinement gets only one row or column further from the ends."""
    n = 20_001
    lp = make(sp.eye_array(n - 1, n) + sp.eye_array(n - 1, n, k=1), 1, row_lower=1)
    assert folding_of(lp).lp.A[:2] == (n // 2, n // 2 + 1)


@pytest.mark.parametrize("where", ["entry", "cost", "bound"])
def test_a_difference_that_the_hashes_miss_is_found(where):
    """One of many separate copies differs in the twelfth digit. It stays apart, and the rest fold."""
    small, copies = dense_lp(), 60
    lp = make(sp.kron(sp.eye_array(copies), to_scipy(small.A)), *(np.tile(v, copies) for v in small[1:4]), 0.5, 4)
    {"entry": lp.A.val, "cost": lp.c, "bound": lp.col_lower}[where][-1] *= 1 + 1e-12
    assert folding_of(lp).lp.A[:2] == (12, 20)


def test_equal_hashes_prove_nothing():
    lp = lifted(dense_lp())
    lp.c[:] = np.arange(lp.A.n)
    nodes = lp.A.m + lp.A.n
    collided = Colouring(np.ones(nodes), np.zeros(nodes, np.uint64), nodes // 2)
    assert fold(lp, collided, Progress(Clock(), None)) is None


def test_an_lp_without_symmetry_is_given_up_at_the_screen():
    lp = lifted(dense_lp())
    lp.c[0] *= 2
    assert screen(lp, Progress(Clock(), None)) is None


def test_a_vertex_is_averaged():
    lp = disguised(lifted(dense_lp()))
    lp.c[:] = 0  # every feasible point is optimal
    folding = folding_of(lp)
    assert max(errors(folding.lp, *folding.reduce(*optimum(lp)))) < 1e-9


def test_the_log_hears_of_it():
    lines = []
    presolve(lifted(dense_lp()), Clock(), lines.append)
    assert lines == ["Folded:    6 rows, 10 columns, 60 nonzeros"]


def test_solve_gives_duals_vertices_and_warm_starts():
    """An assignment problem with two costs, whose symmetric optimum is far from any vertex."""
    n, ones = 40, np.ones((1, 40))
    A = sp.vstack([sp.kron(sp.eye_array(n), ones), sp.kron(ones, sp.eye_array(n))])
    lp = make(A, 1 + np.add.outer(np.arange(n), np.arange(n)).ravel() % 2, 1, 1)
    assert folding_of(lp).lp.A.n == 2
    inside, vertex = sparselp.solve(problem(lp)), sparselp.solve(problem(lp), vertex=True)
    assert np.count_nonzero(vertex.x > 1e-9) == n and vertex.basis is not None
    for result in (inside, vertex):
        assert result.status == "optimal" and max(errors(lp, result.x, result.y)) < 1e-9


def test_a_warm_start_saves_iterations():
    lp = disguised(lifted(dense_lp()))
    cold = sparselp.solve(problem(lp))
    changed = lp._replace(c=1.01 * lp.c)
    warm = sparselp.solve(problem(changed), warm_start=cold)
    assert warm.status == "optimal" and warm.iterations < cold.iterations
    assert max(errors(changed, warm.x, warm.y)) < 1e-9


def test_certificates_that_the_iterations_find():
    small = dense_lp()
    A = to_scipy(small.A).toarray()
    infeasible = make(np.vstack([A, A.sum(0) + 0.1]), small.c, *[np.r_[small.row_lower, small.row_lower.sum() - 1]] * 2)
    unbounded = make(np.column_stack([A, -A.sum(1)]), np.r_[small.c, -100], small.row_lower, small.row_upper)
    for lp, status, proves in ((infeasible, "infeasible", is_farkas), (unbounded, "unbounded", is_ray)):
        lp = disguised(lifted(lp))
        assert folding_of(lp) is not None
        result = sparselp.solve(problem(lp))
        assert result.status == status and proves(lp, result.certificate)
