"""The spread factor against the lone one, and the cut."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.cluster.cut import SEPARATOR, WeighedTree
from sparselp.cluster.session import Session
from sparselp.context import Context
from sparselp.linalg import substructure
from sparselp.linalg.ldl.etree import Tree
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.options import Options
from sparselp.runtime.clock import Clock
from sparselp.runtime.threads import Team
from tests.cluster.models import blocks
from tests.linalg.test_schur import grid, random_matrix, solved, system_of, with_slacks

BLOCKS = blocks(12, 40)[0].A
MATRICES = {
    "normal equations": (BLOCKS[:, np.diff(BLOCKS.indptr) <= 30], None),
    "dense columns": (BLOCKS, np.diff(BLOCKS.indptr) > 30),
    "augmented": (BLOCKS, np.ones(BLOCKS.shape[1], bool)),
    "grid": (grid(40), None),
    "no separator": (sp.block_diag([random_matrix(20, 50, 0.1, seed) for seed in range(9)], format="csc"), None),
    "diagonal": (sp.eye_array(50, 60, format="csc"), None),
}


def spread(client, A, kept=None, workers=2, threads=1):
    """A session in which the two processes play so many workers, a system on it, and the lone system."""
    session, lone = Session(Context(Options(cluster=client))), system_of(A, kept, dissect=True)
    session.workers = [replace(session.workers[k % 2], threads=threads) for k in range(workers)]
    A = from_scipy(A)
    return closing(session), session.system(A, transpose(A), lone.analysis, True), lone


def assert_alike(system, lone, theta, delta, share=0.0):
    rng = np.random.default_rng(2)
    g, rp = rng.standard_normal(len(theta)), rng.standard_normal(len(delta))
    assert system.factor(theta, delta, share) == lone.factor(theta, delta, share)
    assert system.held
    for ours, theirs in zip(solved(system, g, rp), solved(lone, g, rp), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-8)
    ours, theirs = rp.copy(), rp.copy()
    system.solve_rows(ours), lone.solve_rows(theirs)
    assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("name", MATRICES)
def test_it_solves_as_the_lone_system_does(client, name, workers):
    (A, kept), rng = MATRICES[name], np.random.default_rng(1)
    session, system, lone = spread(client, A, kept, workers)
    theta, delta = rng.uniform(0.1, 10, A.shape[1]), rng.uniform(0.01, 0.1, A.shape[0])
    with session:
        assert_alike(system, lone, theta, delta, share=1e-3)
        absent_columns, absent_rows = rng.random(len(theta)) < 0.3, rng.random(len(delta)) < 0.3
        assert_alike(system, lone, np.where(absent_columns, 0, theta), np.where(absent_rows, np.inf, delta))


def test_workers_use_their_threads(client):
    A = blocks(8, 400)[0].A
    session, system, lone = spread(client, A, np.diff(A.indptr) > 30, threads=2)

    def schedules(dask_worker):
        storages = [actor._interior._storage for actor in dask_worker.state.actors.values()]
        return [(storage.schedule.threads, storage.schedule.shares) for storage in storages]

    with session:
        assert_alike(system, lone, np.ones(A.shape[1]), np.full(A.shape[0], 0.1))
        assert all((2, 2) in found for found in client.run(schedules).values())


def test_a_pivot_that_cancels_across_workers_is_lost(client):
    """The last row is the sum of one from each block, so what is left of its pivot is the fronts' rounding."""
    A = sp.block_diag([with_slacks(random_matrix(20, 50, 0.2, seed)) for seed in range(40)], format="csr")
    A = sp.vstack([A, sp.csr_array(A[::20].sum(axis=0)[None])], format="csc")
    session, system, _ = spread(client, A)
    with session:
        assert system.factor(np.ones(A.shape[1]), np.zeros(A.shape[0]), threshold=1e-13) == 1


def test_a_worker_dissects_its_own_part():
    pytest.importorskip("pymetis")
    A = from_scipy(with_slacks(grid(200)))
    order, kept = np.arange(A.m, dtype=np.int32), np.zeros(A.n, bool)
    interior = substructure.Interior(A, kept, order[:-20], order[-20:], Clock(), Team())
    assert interior.analysis.plan.entries < 200 * A.m / 2  # the order that it was given has a band of 200


def star(count, size=100):
    """So many full blocks under one node, which need 1 GB together."""
    order = np.arange(count * size + 1, dtype=np.int32)
    parent = np.append(np.where(order[1:] % size, order[1:], order[-1]), -1).astype(np.int32)
    counts = np.append(size + 1 - order[:-1] % size, 1).astype(np.int32)
    return WeighedTree(Tree(order, parent, counts), 1e9)


@pytest.mark.parametrize(
    ("threads", "room", "shares"),
    [
        ([1] * 4, [1e9] * 4, [0.25] * 4),
        ([1, 3], [1e9] * 2, [0.25, 0.75]),
        ([1] * 4, [0, 1.1e8, 1e9, 1e9], [0, 0.1, 0.45, 0.45]),
    ],
)
def test_work_follows_threads_within_memory(threads, room, shares):
    cut = star(40).best_cut(np.array(threads), np.array([*room, 1e6]))
    assert cut.helps and cut.fits and cut.shares == pytest.approx([*shares, 0], abs=1e-3)
    assert np.flatnonzero(cut.owners == SEPARATOR).tolist() == [4000]


def test_the_separator_of_shuffled_blocks_is_their_border(client):
    """Minimum degree takes these 100 columns before the last block ends, which joins that block to the separator."""
    A = blocks(16, 400, links=100)[0].A
    session, lone = Session(Context(Options(cluster=client))), system_of(A, np.diff(A.indptr) > 30)
    A = from_scipy(A)
    before, after = (session.cut(A, found)[0] for found in (lone.analysis, session.improved(A, lone.analysis)))
    assert np.count_nonzero(after.owners == SEPARATOR) <= 200 < np.count_nonzero(before.owners == SEPARATOR)
