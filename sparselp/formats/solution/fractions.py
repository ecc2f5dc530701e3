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

_EDITED = 1e-9  # a double that is further from its fraction has been changed, and not merely saved with fewer digits
_FRACTION = re.compile(r"\s*'?(-?\d+)(?:/([1-9]\d*))?\s*")


def read_exact(problem: Problem, stored: Result, rows: Any, columns: Any) -> Exact | None:
    """`rows` and `columns` hold each record's fields as they were written, in the problem's order."""
    certificate = _fractions(rows if stored.status is Status.infeasible else columns, "exact_certificate")
    claim = Exact(x=_fractions(columns, "exact_value"), y=_fractions(rows, "exact_dual"), certificate=certificate)
    for fractions, doubles in ((claim.x, stored.x), (claim.y, stored.y)):
        if fractions is not None and (abs(fractions.rounded() - doubles) > _EDITED * (1 + abs(doubles))).any():
            return None
    return checked(minimisation(problem), -1 if problem.maximize else 1, stored.status, claim, Clock())


def _fractions(records: Any, field: str) -> Fractions | None:
    """`Decimal` reads integers of any length, which `int` does not."""
    found = [match for record in records if record and (match := _FRACTION.fullmatch(str(record.get(field))))]
    ratios = [(int(Decimal(match[1])), int(Decimal(match[2] or 1))) for match in found]
    return Fractions.of_ratios(ratios) if len(ratios) == len(records) else None
