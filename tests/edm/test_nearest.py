import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

from sparselp.edm import nearest, solve
from tests.edm.instances import PATTERNS, by_clarabel, instance, mirrored, squared_distances

patterns = pytest.mark.parametrize("pattern", PATTERNS)
TRIANGLE = np.array([[0.0, 9, 16], [9, 0, 25], [16, 25, 0]])


@patterns
@pytest.mark.parametrize("noise", [0.1, 1.0])
def test_agrees_with_clarabel(pattern, noise):
    D, weights, _ = instance(24, pattern, noise)
    expected = by_clarabel(D, weights, tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    assert nearest(D, weights).objective == pytest.approx(expected, rel=1e-6)


@patterns
@pytest.mark.parametrize("noise", [1e-5, 0.1, 1.0])
def test_optimality_conditions_hold(pattern, noise):
    D, weights, _ = instance(40, pattern, noise, seed=1)
    result = nearest(D, weights)
    assert result.status == "optimal"
    assert 0 <= result.gap <= 1e-10
    np.testing.assert_allclose(result.distances, squared_distances(result.points), atol=1e-13)
    assert result.objective == pytest.approx(((weights * (result.distances - D)) ** 2).sum() / 2)
    stress = weights**2 * (result.distances - D)
    assert la.eigvalsh(np.diag(stress.sum(axis=1)) - stress)[0] > -1e-10
    assert abs(np.vdot(stress, result.distances)) < 1e-10 * (1 + result.objective)


@patterns
def test_exact_points_are_recovered_up_to_a_rigid_motion(pattern):
    D, weights, points = instance(40, pattern, noise=0)
    found = nearest(np.where(weights, D, np.nan), weights).points
    centred = points - points.mean(axis=0)
    assert found.shape == (40, 3)
    np.testing.assert_allclose(found @ la.orthogonal_procrustes(found, centred)[0], centred, atol=1e-10)


def test_complete_exact_data_keeps_its_thinnest_dimension():
    D = squared_distances(instance(20)[2] * [1, 1e-2, 1e-5])
    result = nearest(D)
    assert result.points.shape == (20, 3)
    np.testing.assert_allclose(result.distances, D, atol=1e-14)


def test_broken_triangle_inequality_is_mended_on_a_line():
    """With sides a, a and 2a, the objective 2 (a^2 - 1)^2 + (4 a^2 - 9)^2 is least at a^2 = 19/9."""
    result = nearest([[0, 1, 9], [1, 0, 1], [9, 1, 0]])
    np.testing.assert_allclose(result.distances[0], [0, 19 / 9, 76 / 9], rtol=1e-12)
    assert result.points.shape == (3, 1)


@pytest.mark.parametrize("n", [3, 10, 30])
def test_a_chain_is_fitted_exactly_though_it_can_bend(n):
    weights = mirrored(np.eye(n, k=1))
    D = weights * instance(n)[0]
    result = nearest(sp.csr_array(D), sp.csr_array(weights))
    assert result.status == "optimal"
    np.testing.assert_allclose(weights * result.distances, D, atol=1e-9)


@pytest.mark.parametrize(
    ("D", "expected", "dimensions"),
    [([[0]], 0, 0), (np.zeros((4, 4)), 0, 0), (-TRIANGLE, 0, 0), ([[0, 4], [4, 0]], [[0, 4], [4, 0]], 1)],
)
def test_smallest_cases(D, expected, dimensions):
    result = nearest(D)
    assert result.status == "optimal"
    assert result.points.shape == (len(D), dimensions)
    np.testing.assert_allclose(result.distances, expected)


@pytest.mark.parametrize(("unit", "weight"), [(1e-100, 1), (1e100, 1e-30), (1, 1e80)])
def test_units_do_not_matter(unit, weight):
    D, weights, _ = instance(15, "weighted")
    plain, scaled = nearest(D, weights), nearest(unit * D, weight * weights)
    np.testing.assert_allclose(scaled.distances / unit, plain.distances, atol=1e-9)
    assert scaled.objective / (unit * weight) ** 2 == pytest.approx(plain.objective, rel=1e-9)


def test_input_is_untouched_and_the_answer_repeats():
    D, weights, _ = instance(15, "half")
    D[weights == 0] = np.inf
    np.fill_diagonal(D, 0)
    D.flags.writeable = weights.flags.writeable = False
    np.testing.assert_array_equal(nearest(D, weights).points, nearest(D, weights).points)


@pytest.mark.parametrize(
    ("options", "status"),
    [({"max_iter": 2}, "iteration_limit"), ({"time_limit": 0}, "time_limit"), ({"tol": 1e-30}, "numerical_error")],
)
def test_an_unproved_answer_is_not_called_optimal(options, status):
    result = nearest(instance(15)[0], **options)
    assert result.status == status
    assert result.gap > options.get("tol", 1e-10)
    np.testing.assert_allclose(result.distances, squared_distances(result.points), atol=1e-13)


def test_interrupt_returns_the_best_points(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(solve, "full_steps", interrupt)
    result = nearest(instance(15)[0])
    assert result.status == "interrupted"
    assert result.gap < 1e-3


def test_path_reaches_the_gap_when_every_crossover_fails(monkeypatch):
    monkeypatch.setattr(solve, "full_steps", lambda fit, Y, clock: (2 * Y, 0))
    D = instance(15)[0]
    result = nearest(D)
    assert result.status == "optimal"
    assert result.points.shape == (15, 14)


def changed(M, i, j, value, mirror=True):
    M = np.array(M, float)
    M[i, j] = value
    M[j, i] = value if mirror else M[j, i]
    return M


@pytest.mark.parametrize(
    ("D", "weights", "message"),
    [
        (np.zeros((2, 3)), None, "square"),
        (np.zeros((0, 0)), None, "at least one point"),
        ([1.0, 2, 3], None, "square"),
        (1j * TRIANGLE, None, "real numbers"),
        (sp.csr_array(TRIANGLE), None, "pass weights"),
        (changed(TRIANGLE, 0, 1, np.nan), None, r"D\[0, 1\] is nan.*weight of zero"),
        (changed(TRIANGLE, 1, 1, 2), None, r"D\[1, 1\] is 2.0"),
        (changed(TRIANGLE, 1, 2, 24, mirror=False), None, r"symmetric.*D\[1, 2\] is 24"),
        (TRIANGLE, np.ones((2, 2)), "shape"),
        (TRIANGLE, changed(np.ones((3, 3)), 0, 2, -1), r"weights\[0, 2\] is -1"),
        (TRIANGLE, changed(np.ones((3, 3)), 0, 2, np.inf), r"weights\[0, 2\] is inf"),
        (TRIANGLE, changed(np.ones((3, 3)), 0, 2, 1e-200), "too small"),
        (TRIANGLE, changed(np.ones((3, 3)), 0, 2, 2, mirror=False), "symmetric"),
        (TRIANGLE, np.triu(np.ones((3, 3))), "symmetric"),
        (TRIANGLE, changed(np.zeros((3, 3)), 0, 1, 1), "2 disconnected groups.*point 2"),
    ],
)
def test_bad_input_is_named(D, weights, message):
    with pytest.raises(ValueError, match=message):
        nearest(D, weights)


def test_it_is_imported_on_first_use():
    code = "import sys, sparselp; assert 'sparselp.edm' not in sys.modules; sparselp.edm.nearest"
    subprocess.run([sys.executable, "-c", code], check=True)
