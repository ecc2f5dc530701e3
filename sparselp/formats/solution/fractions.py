"""The fractions of a solution file. They are kept only if they prove its status for the problem that is given."""

import re
from decimal import Decimal
from typing import Any

from sparselp.exact.answer import Exact, Fractions
from sparselp.exact.check import checked
from sparselp.model.lp import minimisation
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.clock import Clock

# A double that is further than this from its fraction has been edited, and not merely saved with fewer digits.
_MAX_ROUNDING = 1e-9
_FRACTION = re.compile(r"\s*'?(-?\d+)(?:/([1-9]\d*))?\s*")


def read_exact(problem: Problem, stored: Result, rows: Any, columns: Any) -> Exact | None:
    """The file's fractions, or None if they are no proof.

    `rows` and `columns` hold each record's fields as they were written, in the problem's order.
    """
    certificate = _fractions(rows if stored.status is Status.infeasible else columns, "exact_certificate")
    claim = Exact(x=_fractions(columns, "exact_value"), y=_fractions(rows, "exact_dual"), certificate=certificate)
    for fractions, doubles in ((claim.x, stored.x), (claim.y, stored.y)):
        if fractions is not None and (abs(fractions.rounded() - doubles) > _MAX_ROUNDING * (1 + abs(doubles))).any():
            return None
    return checked(minimisation(problem), -1 if problem.maximize else 1, stored.status, claim, Clock())


def _fractions(records: Any, field: str) -> Fractions | None:
    """This field of each record, or None unless each has a fraction there."""
    ratios = []
    for record in records:
        match = _FRACTION.fullmatch(str(record.get(field))) if record else None
        if match is None:
            return None
        numerator, denominator = match[1], match[2] or "1"
        ratios.append((int(Decimal(numerator)), int(Decimal(denominator))))  # `int` alone refuses very long numbers
    return Fractions.of_ratios(ratios)
