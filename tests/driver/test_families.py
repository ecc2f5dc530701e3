"""Seeded families of awkward LPs against their exact answers, in each way of solving."""

import numpy as np
import pytest

from tests.driver.test_numerics import MODES, solve_in
from tests.driver.typed import FAMILIES, with_penalties, with_stand_ins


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
