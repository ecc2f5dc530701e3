"""Seeded families of awkward LPs against their exact answers, in each way of solving."""

import numpy as np
import pytest

from sparselp import Basis, solve
from tests.driver.test_numerics import MODES, solve_in
from tests.driver.typed import FAMILIES, savings, with_penalties, with_stand_ins


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_answer_is_the_exact_one(family, seed):
    rng = np.random.default_rng(seed)
    lp = family(rng)
    for habit in (with_penalties, with_stand_ins):
        if rng.random() < 0.3:
            habit(lp, rng)
    status, optimum = lp.answer()
    problem = lp.problem(rng, decades=rng.choice([0, 3]))
    for mode in MODES:
        result = solve_in(mode, problem)
        assert result.status == status, mode
        if status == "optimal":
            assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6), mode


def test_a_basis_that_only_rounding_keeps_from_singular_proves_nothing():
    """The rows of `savings` are dependent, so a basis without a slack is singular. Growth hides that from its LU."""
    rng = np.random.default_rng(23)
    lp = savings(rng)
    rng.random(2)
    with_stand_ins(lp, rng)
    problem = lp.problem(rng, decades=rng.choice([0, 3]))
    m, n = problem.A.shape
    for paid in range(2, n, 2):
        cols = np.full(n, "upper")
        cols[[0, paid, *range(1, n, 2)]] = "basic"
        result = solve(problem, warm_start=Basis(rows=np.full(m, "lower"), cols=cols))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(float(lp.answer()[1]), rel=1e-7)
