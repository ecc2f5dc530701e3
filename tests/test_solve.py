"""The public call: its forms, options and result."""

import gc
import pickle
import weakref
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import Method, Problem, solve
from sparselp.driver import barrier
from sparselp.model.standard import Standard
from tests.oracle import INF, assert_proved, planted

MODES = [{"linsolve": name} for name in ("auto", "normal", "augmented", "full", "stable_direct", "lsqr")] + [
    {"linsolve": "lsqr", "precond": name} for name in ("block_chol", "diag", "ilu", "basis", "none")
]


def bakery(**changes):
    """max 3a + 5b + 1, a <= 4, 2b <= 12, 3a + 2b <= 18: a = 2, b = 6."""
    A = [[1, 0], [0, 2], [3, 2]]
    return Problem(A, [3, 5], row_upper=[4, 12, 18], offset=1, maximize=True).replace(**changes)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_the_named_mode_runs_and_finds_the_planted_support(mode):
    A, b, c, x = planted(30, 70)
    result = solve(A, b, c, tol=1e-13, **mode)
    assert result.status == "optimal"
    assert np.array_equal(result.x > 0, x > 0)
    assert result.x == pytest.approx(x, abs=1e-12)
    if mode["linsolve"] != "auto":
        assert {row.solver for row in result.history} == {mode["linsolve"]}
    if "precond" in mode:
        assert {row.precond for row in result.history} == {mode["precond"]}
        assert sum(row.lsqr_steps for row in result.history) > 0


@pytest.mark.parametrize("presolve", [True, False])
def test_duals_are_rates_of_change_in_the_users_sense(presolve):
    result = solve(bakery(), presolve=presolve)
    assert result.objective == pytest.approx(37)
    assert result.x == pytest.approx([2, 6])
    assert result.y == pytest.approx([0, 1.5, 1], abs=1e-7)
    assert result.z == pytest.approx([0, 0], abs=1e-7)
    assert solve(bakery(row_upper=[4, 12.5, 18])).objective == pytest.approx(37 + 0.5 * 1.5)


def test_the_history_has_a_record_for_every_iteration():
    seen = []
    result = solve(*planted(20, 50)[:3], callback=seen.append)
    assert [row.iteration for row in result.history] == list(range(1, result.iterations + 1))
    assert seen == list(result.history)
    assert all(a.time <= b.time for a, b in pairwise(result.history))
    assert all(0 <= row.precond_time <= row.direction_time for row in result.history)
    assert result.history[-1].objective == pytest.approx(result.objective, rel=1e-4)


def test_it_is_silent_unless_verbose(capsys):
    result = solve(*planted(20, 50)[:3])
    assert capsys.readouterr() == ("", "")
    solve(*planted(20, 50)[:3], verbose=True)
    assert len(capsys.readouterr().out.splitlines()) == result.iterations + 4


def test_limits_return_the_best_point_so_far():
    A, b, c, _ = planted(20, 50)
    early, later = (solve(A, b, c, max_iter=k) for k in (1, 3))
    assert (early.status, early.iterations, later.iterations) == ("iteration_limit", 1, 3)
    assert later.gap < early.gap
    for result, status in [
        (solve(A, b, c, max_iter=0), "iteration_limit"),
        (solve(A, b, c, time_limit=0), "time_limit"),
    ]:
        assert result.status == status
        assert result.x.shape == (50,)
        assert np.isfinite([result.objective, result.primal_residual]).all()


@pytest.mark.parametrize("method", [Method(), Method(purify=False)])
def test_a_tol_below_rounding_gives_the_last_digit(method):
    A, b, c, x = planted(30, 70)
    result = solve(A, b, c, tol=1e-30, method=method)
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-14)


def test_integer_columns_are_refused_unless_relaxed():
    problem = bakery(integrality=[1, 0])
    with pytest.raises(ValueError, match="relax_integrality"):
        solve(problem)
    assert solve(problem, relax_integrality=True).objective == pytest.approx(37)


def test_problems_and_results_pickle():
    problem = pickle.loads(pickle.dumps(bakery(col_names=["a", "b"])))
    result = pickle.loads(pickle.dumps(solve(problem, vertex=True, presolve=False)))
    assert problem.col_names == ("a", "b")
    assert not problem.c.flags.writeable
    assert list(result.basis.rows) == ["basic", "upper", "upper"]
    assert "optimal, objective 37" in repr(result)


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.csc_array, sp.coo_array, sp.lil_array, sp.bsr_array, np.array])
@pytest.mark.parametrize("dtype", [np.int8, np.uint64, np.float32, np.longdouble])
def test_any_real_matrix_will_do(form, dtype):
    A = np.array([[1, 1, 1, 0], [1, 3, 0, 1]], dtype)
    result = solve(form(A), np.array([4, 6], dtype), [-1, -2, 0, 0])
    assert result.objective == pytest.approx(-5)


def test_inputs_are_not_modified_and_may_be_read_only():
    # Unsorted, with a duplicate and an explicit zero.
    arrays = np.array([1.0, 0.5, 0.5, 0.0]), np.array([2, 0, 0, 1], np.int64), np.array([0, 4], np.int64)
    A = sp.csr_array(arrays, shape=(1, 3))
    b, c = np.array([2.0]), np.array([1.0, 1.0, 3.0])
    for array in (A.data, A.indices, A.indptr, b, c):
        array.flags.writeable = False
    assert solve(A, b, c).x == pytest.approx([2, 0, 0])
    assert list(A.indices) == [2, 0, 0, 1]


@pytest.mark.parametrize("options", [*MODES, {"vertex": True}, {"presolve": False}], ids=str)
def test_a_problem_shares_its_arrays_with_the_solve_and_stays_as_it_was(options):
    problem = bakery(col_upper=[1e15, 9])
    before = pickle.dumps(problem)
    solve(problem, **options).x[:] = -1
    assert pickle.dumps(problem) == before
    assert not any(array.flags.writeable for array in (problem.A.data, problem.A.indices, problem.col_upper))


def test_a_solve_frees_its_work_without_the_cycle_collector(monkeypatch):
    def watched(*arguments):
        made.append(weakref.ref(standard := Standard(*arguments)))
        return standard

    (A, b, c, _), made = planted(20, 50), []
    solve(A, b, c)  # compiling makes cycles of its own
    monkeypatch.setattr(barrier, "Standard", watched)
    gc.disable()
    try:
        solve(A, b, c)
        assert [reference() for reference in made] == [None]
    finally:
        gc.enable()


def corrupt(name, index, value):
    A = sp.csr_array(np.array([[1.0, 2.0], [3.0, 4.0]]))
    getattr(A, name)[index] = value
    return A


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([[1, 2]], [1, 2], [1, 1]), {}, r"b has shape \(2,\).*has 1"),
        (([[1, 2]], [1], [1]), {}, r"c has shape \(1,\).*has 2"),
        (([[1, np.nan]], [1], [1, 1]), {}, r"A\[0, 1\] is nan"),
        (([[1, 2]], [1], [1, INF]), {}, r"c\[1\] is inf"),
        (([[1, 2]], [1e20], [1, 1]), {}, r"b\[0\] .* infinite"),
        (([[1, 2j]], [1], [1, 1]), {}, "A must hold real numbers"),
        (([[1, 2], [3]], [1, 1], [1, 1]), {}, "A must be a regular array"),
        (([1, 2], [1], [1, 1]), {}, "two dimensions"),
        ((corrupt("indices", 1, 7), [1, 1], [1, 1]), {}, r"indices\[1\] is 7"),
        ((corrupt("indptr", 1, 9), [1, 1], [1, 1]), {}, "indptr decreases"),
        (("model.mps",), {}, "sparselp.read"),
        ((bakery(), [1]), {}, "problem.replace"),
        ((bakery(),), {"tolerance": 1}, "unknown option 'tolerance'"),
        ((bakery(),), {"linsolve": "lsrq"}, "did you mean 'lsqr'"),
        ((bakery(),), {"linsolve": "normal", "precond": "ilu"}, "takes no preconditioner"),
        ((bakery(),), {"tol": np.nan}, "tol is nan"),
        ((bakery(),), {"threads": 0}, "threads is 0"),
        ((bakery(),), {"presolve": "off"}, "True or False"),
        ((bakery(),), {"warm_start": ([1, 2, 3], [0, 0, 0])}, "warm_start's x"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        solve(*arguments, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"col_upper": [1, np.nan]}, r"col_upper\[1\] is nan"),
        ({"row_lower": [0, INF, 0]}, r"row_lower\[1\] is inf"),
        ({"row_names": ["a"]}, "row_names has 1 entries"),
        ({"col_names": ["a", 2]}, r"col_names\[1\] is 2"),
        ({"cost": 1}, "no argument 'cost'"),
    ],
)
def test_a_bad_problem_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        bakery(**changes)


def test_huge_bounds_are_infinite():
    problem = bakery(col_lower=-1e20, col_upper=[1e30, 9e19])
    assert list(problem.col_lower) == [-INF, -INF]
    assert list(problem.col_upper) == [INF, 9e19]
    assert_proved(problem, solve(problem))


def test_every_public_name_exists():
    assert all(hasattr(sparselp, name) for name in sparselp.__all__)


@pytest.mark.parametrize("kind", [sp.csc_array, sp.csr_array, sp.csc_matrix])
def test_the_matrix_has_all_that_scipys_constructor_would_give_it(kind):
    given = kind(([3.0, 1.0, 2.0], [1, 0, 1], [0, 3, 3]), shape=(2, 2))
    A, expected = Problem(given, [1, 1]).A, sp.csc_array(given.toarray())
    assert type(A) is sp.csc_array and A.has_canonical_format
    assert vars(A).keys() >= vars(sp.csc_array((2, 2))).keys()
    assert np.array_equal((A @ A.T).toarray(), (expected @ expected.T).toarray())


@pytest.mark.parametrize("tol", [np.float32(1e-9), Fraction(1, 10**9)], ids=repr)
def test_tol_may_be_any_real_number(tol):
    A, b, c = planted(40, 90)[:3]
    assert solve(A, b, c, tol=tol, vertex=True).objective == solve(A, b, c, tol=float(tol), vertex=True).objective
