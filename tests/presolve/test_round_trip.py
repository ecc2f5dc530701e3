"""HiGHS solves the reduced LP, and its answer is judged on the original."""

from collections import Counter

import numpy as np
import pytest

import sparselp
from sparselp.model.lp import minimisation
from sparselp.presolve import rounds
from tests.presolve.reference import assert_faithful, is_farkas, optimum, random_lp, reduced


def test_random_lps_of_every_status():
    found = Counter(assert_faithful(random_lp(seed)) for seed in range(1500))
    assert set(found) == {"optimal", "infeasible", "dual_infeasible", "farkas", "ray"}


def test_sweeps_in_pieces(monkeypatch):
    monkeypatch.setattr(rounds, "SWEEP_NONZEROS_PER_CALL", 10)
    assert "optimal" in {assert_faithful(random_lp(seed)) for seed in range(200)}


def test_nothing_is_modified():
    lp = random_lp(14)
    before = [array.copy() for array in (*lp.A[2:], *lp[1:6])]
    reduction = reduced(lp)
    x, y = optimum(reduction.lp)
    first = reduction.restore(x, y)
    reduction.restore_ray(x), reduction.restore_farkas(y), reduction.reduce(*first)
    assert len(reduction.steps) > 0
    assert all(map(np.array_equal, first, reduction.restore(x, y)))
    assert all(map(np.array_equal, before, (*lp.A[2:], *lp[1:6])))


def public(data, folder, name):
    return minimisation(sparselp.read(next((data / folder).glob(f"{name}.mps*"))))


@pytest.mark.parametrize(
    ("name", "rows"),
    [("afiro", 10), ("agg", 170), ("bore3d", 50), ("scorpion", 70), ("seba", 5), ("shell", 250), ("standata", 230)],
)
def test_netlib(data, name, rows):
    lp = public(data, "netlib", name)
    assert reduced(lp).lp.A.m <= rows
    assert assert_faithful(lp) == "optimal"


@pytest.mark.parametrize("name", ["bgdbg1", "ceria3d"])
def test_infeasible_netlib(data, name):
    lp = public(data, "infeasible", name)
    assert is_farkas(lp, reduced(lp).certificate)
