import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp.linalg.sparse import to_scipy
from tests.finish.vertices import highs_from
from tests.oracle import assert_proved, events
from tests.presolve.reference import highs, inf, make, optimum, problem, random_lp, reduced
from tests.presolve.test_differences import running_totals
from tests.presolve.test_folding import dense_lp, lifted
from tests.presolve.test_relaxations import schedule


def restored_vertex(lp):
    """x, y and the basic variables, from HiGHS's vertex of the reduced LP. None if that has none."""
    reduction = reduced(lp)
    if reduction.verdict or optimum(reduction.lp) is None:
        return None
    if reduction.lp.A.n == 0:
        return reduction.restore_vertex(*optimum(reduction.lp), np.ones(reduction.lp.A.m, bool))
    solver = highs(reduction.lp)
    solver.run()
    basis = solver.getBasis()
    basic = np.array([status.name == "kBasic" for status in basis.col_status + basis.row_status])
    return reduction.restore_vertex(*optimum(reduction.lp), basic)


def pushes_needed(lp, x, y, basic):
    """The number of nonbasic variables off their bounds. The marks must be a basis, whose duals are y."""
    A = to_scipy(lp.A).toarray()
    B = np.hstack([A, np.eye(lp.A.m)])[:, basic]
    assert B.shape == (lp.A.m, lp.A.m)
    assert np.linalg.matrix_rank(B) == lp.A.m
    value, dual = np.r_[x, A @ x], np.r_[lp.c - A.T @ y, y]
    lower, upper = np.r_[lp.col_lower, lp.row_lower], np.r_[lp.col_upper, lp.row_upper]
    loose = (np.minimum(value - lower, upper - value) > 1e-7) & (abs(value) > 1e-7)
    assert abs(dual[basic]).max(initial=0) < 1e-9
    return np.count_nonzero(loose & ~basic)


def test_the_rules_turn_a_basis_into_a_basis_that_seldom_needs_a_push():
    vertices = [(lp, vertex) for lp in map(random_lp, range(600)) if (vertex := restored_vertex(lp))]
    pushes = [pushes_needed(lp, *vertex) for lp, vertex in vertices]
    assert len(pushes) > 300
    assert np.count_nonzero(pushes) <= 0.05 * len(pushes)  # where a column without a cost is left between its bounds


@pytest.mark.parametrize("lp", [running_totals(), schedule()], ids=["differences", "precedences"])
def test_the_other_stages_carry_a_basis(lp):
    assert pushes_needed(lp, *restored_vertex(lp)) == 0


def test_a_column_that_two_rows_force_takes_the_dual_of_one():
    lp = make([[1, 1, 0], [2, 0, 1]], [-1, -3, -1], row_upper=0, col_upper=1)
    assert pushes_needed(lp, *restored_vertex(lp)) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_vertex_comes_through_a_folding(seed):
    small = dense_lp()._replace(c=np.zeros(10)) if seed else dense_lp()
    copies = [lifted(small, seed + k) for k in range(6)]
    A = sp.block_diag([to_scipy(copy.A) for copy in copies])
    lp = make(A, *(np.tile(vector, len(copies)) for vector in copies[0][1:6]))
    assert reduced(lp).is_much_smaller_than(lp)
    result = sparselp.solve(problem(lp), vertex=True)
    assert_proved(problem(lp), result, 1e-10)
    assert highs_from(problem(lp), result.basis).getInfo().simplex_iteration_count <= 0


@pytest.mark.parametrize("links", [10, 30, 40, 50, 70, 180])
def test_a_chain_of_forcing_rows_has_a_vertex(links):
    """Each link is at most 1.7 times the next, and the last is zero. Every link also takes part in a sound LP."""
    rng, core = np.random.default_rng(0), dense_lp()
    chain = sp.kron(sp.eye_array(links) - 1.7 * sp.eye_array(links, k=1), np.ones((1, 2)))
    A = sp.block_array([[to_scipy(core.A), rng.uniform(size=(6, 2 * links))], [None, chain]])
    lower, upper = np.r_[core.row_lower, np.full(links, -inf)], np.r_[core.row_upper, np.zeros(links)]
    lp = make(
        A, np.r_[core.c, rng.uniform(-9, -8, 2 * links)], lower, upper, 0, np.r_[core.col_upper, np.ones(2 * links)]
    )
    result = sparselp.solve(problem(lp), vertex=True)
    assert_proved(problem(lp), result)
    assert result.objective == pytest.approx(core.c @ optimum(core)[0], rel=1e-9)
    assert np.count_nonzero(result.basis.cols[10:] == "basic") == links
    assert np.count_nonzero(result.basis.rows == "basic") == 0
    assert "pivots" in events(result)
