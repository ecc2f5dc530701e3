import pytest

import sparselp
from sparselp.finish.finish import Finish
from sparselp.finish.purify import Face
from sparselp.ipm.lifting import Lifting
from tests.oracle import planted


@pytest.mark.parametrize("tol", [1e-11, 1e-13])
def test_a_face_gets_a_factor_of_its_own_only_within_tol(monkeypatch, tol):
    monkeypatch.setattr(Face, "project_in_place", lambda face, solver: False)
    monkeypatch.setattr(Finish, "_point_passes", lambda finish, iterate: False)
    A, b, c, x = planted(20, 50)
    result = sparselp.solve(A, b, c, tol=tol, method=sparselp.Method(step="fraction", step_fraction=0.9))
    *_, before, last = result.history
    assert last.events[0].startswith("purified")
    assert result.x == pytest.approx(x)
    assert tol / 100 < max(before.primal_residual, before.dual_residual, before.gap) <= tol


def test_a_wrong_face_is_not_taken_for_a_short_step(monkeypatch):
    """It is recorded as a step of zero, and a few short steps would lift an iterate that is all but optimal."""
    seen = []
    monkeypatch.setattr(Face, "project_in_place", lambda face, solver: False)
    monkeypatch.setattr(Face, "project_shrunk", lambda face, solver, D: False)
    monkeypatch.setattr(Finish, "_point_passes", lambda finish, iterate: False)
    monkeypatch.setattr(Lifting, "is_due", lambda lifting, at, last: seen.append(last))
    recorded = [(row.primal_step, row.dual_step) for row in sparselp.solve(*planted(20, 50)[:3]).history]
    assert (0, 0) in recorded
    assert seen == [steps for steps in recorded if steps != (0, 0)]
