import pickle

import numba
import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.runtime import pinned as module
from sparselp.runtime.pinned import pinned

A = Sparse(1, 2, np.array([0, 1, 2], np.int32), np.zeros(2, np.int32), np.array([3.0, 4.0]))


def test_a_pinned_tuple_shares_the_plain_ones_machine_code():
    last = numba.njit(lambda A: A.val[A.n - 1])
    assert last(pinned(A)) == last(A) == last(pinned(pinned(A))) == 4
    assert len(getattr(last, "signatures", [None])) == 1


def test_other_fields_give_another_type():
    whole = pinned(A)._replace(val=np.array([5, 6]))
    assert type(whole) is Sparse
    assert numba.typeof(pinned(whole)) == numba.typeof(whole) != numba.typeof(pinned(A))


def test_it_is_pickled_as_a_plain_one():
    copy = pickle.loads(pickle.dumps(pinned(A)))
    assert type(copy) is Sparse and copy.val.tolist() == [3, 4]


def test_without_numbas_fingerprints_nothing_changes(monkeypatch):
    monkeypatch.setattr(module, "_fingerprint", None)
    assert pinned(A) is A
