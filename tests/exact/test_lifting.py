import numpy as np
import pytest

from sparselp import Problem
from sparselp.exact.form import IntegerForm
from sparselp.exact.lifting import ExactBasis
from sparselp.exact.modular import P
from sparselp.model.lp import minimisation
from sparselp.runtime.clock import Clock, OutOfTime

rng = np.random.default_rng(0)
MATRICES = {
    "dense": rng.normal(size=(40, 40)),
    "sparse": np.eye(150) + rng.integers(-1, 2, (150, 150)) * (rng.random((150, 150)) < 0.03),
    "wide range": rng.normal(size=(6, 6)) * 10.0 ** rng.integers(-100, 100, (6, 6)),
    "singular in doubles": 1 / (np.arange(25)[:, None] + np.arange(25) + 1),
    "small factors": np.diag([2.0, 3, 5, 7, 11, 13] * 5),
    "singular": np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]]),
}


def basis_of(A, clock):
    form = IntegerForm(minimisation(Problem(A, np.zeros(len(A)))), clock)
    return form, ExactBasis(form, np.arange(len(A), dtype=np.int32))


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("size", [1, P**4], ids=["short", "long"])
def test_both_systems_hold_exactly(name, size):
    form, basis = basis_of(MATRICES[name], Clock())
    M = np.zeros((form.m, 2 * form.m), object)
    M[form.rows, form.columns] = form.entries
    B, r = M[:, basis.columns], np.arange(form.m).astype(object) * size - 1
    for matrix, transposed in ((B, False), (B.T, True)):
        x, denominator = basis.solve(r, transposed)
        assert denominator > 0
        assert (matrix @ x == denominator * r).all()
    if name != "sparse":
        assert basis.repaired == (name == "singular")


def test_the_modulus_is_prime():
    assert (P % np.arange(2, int(P**0.5) + 1)).all()


def test_lifting_looks_at_the_clock():
    form, basis = basis_of(MATRICES["dense"], Clock())
    form.clock = Clock(0)
    with pytest.raises(OutOfTime):
        basis.solve(np.ones(form.m, object))
