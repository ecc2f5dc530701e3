"""The check refuses a claim that is wrong by any amount."""

from fractions import Fraction

import pytest

from sparselp import Problem, Status
from sparselp.exact.answer import Exact, Fractions
from sparselp.exact.check import checked
from sparselp.model.lp import minimisation
from sparselp.runtime.clock import Clock

HAIR = Fraction(1, 10**60)
OPTIMAL = Problem([[1, 1]], [1, 1], row_lower=0.1, col_upper=[0.1, None])
INFEASIBLE = Problem([[1, -1], [1, -1]], [0, 0], row_lower=[2, None], row_upper=[None, 1])
TIGHT = INFEASIBLE.replace(row_lower=[1, None])
UNBOUNDED = Problem([[1, -1, 0]], [-1, 0, 0], row_upper=1)
TENTH = Fraction(1, 10)


@pytest.mark.parametrize(
    ("problem", "status", "claim", "holds"),
    [
        (OPTIMAL, "optimal", {"x": [TENTH, 0], "y": [1]}, True),
        (OPTIMAL, "optimal", {"x": [TENTH + HAIR, -HAIR], "y": [1]}, False),
        (OPTIMAL, "optimal", {"x": [TENTH, HAIR], "y": [1]}, False),
        (OPTIMAL, "optimal", {"x": [TENTH, 0], "y": [1 - HAIR]}, False),
        (OPTIMAL, "optimal", {"x": [TENTH, 0], "y": [1 + HAIR]}, False),
        (OPTIMAL, "optimal", {"x": [0, 0], "y": [0]}, False),
        (OPTIMAL, "optimal", {"x": [TENTH, 0]}, False),
        (OPTIMAL, "time_limit", {"x": [TENTH, 0], "y": [1]}, False),
        (INFEASIBLE, "infeasible", {"certificate": [1, -1]}, True),
        (INFEASIBLE, "infeasible", {"certificate": [1, -1 - HAIR]}, False),
        (INFEASIBLE, "infeasible", {"certificate": [-1, 1]}, False),
        (INFEASIBLE, "infeasible", {"certificate": [0, 0]}, False),
        (TIGHT, "infeasible", {"certificate": [1, -1]}, False),
        (UNBOUNDED, "unbounded", {"x": [1, 0, 0], "certificate": [1, 1, 0]}, True),
        (UNBOUNDED, "unbounded", {"x": [1 + HAIR, 0, 0], "certificate": [1, 1, 0]}, False),
        (UNBOUNDED, "unbounded", {"x": [1, 0, 0], "certificate": [1, 1 - HAIR, 0]}, False),
        (UNBOUNDED, "unbounded", {"x": [1, 0, 0], "certificate": [1, 1, -HAIR]}, False),
        (UNBOUNDED, "unbounded", {"x": [1, 0, 0], "certificate": [0, 1, 0]}, False),
    ],
)
def test_claims(problem, status, claim, holds):
    fields = {name: Fractions.of_ratios([v.as_integer_ratio() for v in values]) for name, values in claim.items()}
    assert (checked(minimisation(problem), 1, Status(status), Exact(**fields), Clock()) is not None) == holds
