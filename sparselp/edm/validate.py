"""Checks of the user's distances and weights, which become symmetric copies."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparselp.model.validate import real_array
from sparselp.runtime.arrays import Floats, Mask

# Asymmetry or a diagonal under this share of the largest entry is rounding, perhaps of single precision.
INPUT_NOISE = 1e-6
# The weights are squared, and products of the squares must not underflow.
LIGHTEST_WEIGHT = 1e-50


def distances_and_weights(D: Any, weights: Any) -> tuple[Floats, Floats]:
    """D and H, both zero on the diagonal and where an entry is missing."""
    if sp.issparse(D) and weights is None:
        raise ValueError("D is sparse, so pass weights to say which entries are known, such as weights=(D != 0)")
    D = real_array("D", D)
    if D.ndim != 2 or D.shape[0] != D.shape[1] or D.size == 0:
        raise ValueError(f"D must be a square matrix of at least one point, but its shape is {D.shape}")
    H = np.ones_like(D) if weights is None else _weights(weights, D.shape)
    D[H == 0] = 0.0
    _refuse("D", D, ~np.isfinite(D), "it must be finite, or have a weight of zero to mark it as missing")
    on_diagonal = np.eye(len(D), dtype=bool)
    _refuse("D", D, on_diagonal & (np.abs(D) > INPUT_NOISE * np.abs(D).max()), "a point's distance to itself is zero")
    D[on_diagonal] = H[on_diagonal] = 0.0
    _refuse("weights", H, (H > 0) & (H < LIGHTEST_WEIGHT * H.max()), "that is too small beside the largest weight")
    _check_connected(H)
    return _symmetrised("D", D), H


def _weights(weights: Any, shape: tuple[int, ...]) -> Floats:
    H = real_array("weights", weights)
    if H.shape != shape:
        raise ValueError(f"weights has shape {H.shape}, but D has shape {shape}")
    np.fill_diagonal(H, 0.0)
    _refuse("weights", H, ~(np.isfinite(H) & (H >= 0)), "it must be finite and at least 0")
    _refuse("weights", H, (H > 0) & (H.T == 0), "weights must be symmetric, but its mirror image is zero")
    return _symmetrised("weights", H)


def _refuse(name: str, M: Floats, wrong: Mask, reason: str) -> None:
    if wrong.any():
        i, j = np.argwhere(wrong)[0]
        raise ValueError(f"{name}[{i}, {j}] is {M[i, j]}; {reason}")


def _symmetrised(name: str, M: Floats) -> Floats:
    half = M / 2
    wrong = np.abs(half - half.T) > INPUT_NOISE * np.abs(half).max()
    if wrong.any():
        i, j = np.argwhere(wrong)[0]
        raise ValueError(
            f"{name} must be symmetric, but {name}[{i}, {j}] is {M[i, j]} and {name}[{j}, {i}] is {M[j, i]}; "
            f"to average the two, pass ({name} + {name}.T) / 2"
        )
    return half + half.T


def _check_connected(H: Floats) -> None:
    count, group = connected_components(sp.csr_array(H > 0), directed=False)
    if count > 1:
        raise ValueError(
            f"the known distances leave the points in {count} disconnected groups: nothing links point 0 to point "
            f"{np.argmax(group != group[0])}, so the distance between them is undetermined; fit each group by itself"
        )
