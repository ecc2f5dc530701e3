"""What the tests of the formats share: sample files, and HiGHS as a second reader."""

import io

import highspy
import numpy as np
import scipy.sparse as sp

import sparselp

INF = np.inf
VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")

MPS = """\
* A small blend
NAME          BLEND
OBJSENSE
    MAX
ROWS
 N  profit
 L  oven
 G  demand
 E  mix
COLUMNS
    bread     profit    3              oven      2
    bread     demand    1              mix       1
    MARKER    'MARKER'                 'INTORG'
    crème     profit    5.5            oven      4
    MARKER    'MARKER'                 'INTEND'
    waste     mix       -1.25
RHS
    RHS       oven      40             demand    2
    RHS       profit    -7
RANGES
    RNG       demand    10
BOUNDS
 UP BND       crème     6
 FR BND       waste
ENDATA
"""
LP = """\
\\ A small blend
Maximize
 profit: 3 bread + 5.5 crème + 7
Subject To
 oven: 2 bread + 4 crème <= 40
 demand: 2 <= bread <= 12
 mix: bread - 1.25 waste = 0
Bounds
 crème <= 6
 waste free
Generals
 crème
End
"""
BLEND = sparselp.Problem(
    [[2, 4, 0], [1, 0, 0], [1, 0, -1.25]],
    [3, 5.5, 0],
    row_lower=[-INF, 2, 0],
    row_upper=[40, 12, 0],
    col_lower=[0, 0, -INF],
    col_upper=[INF, 6, INF],
    offset=7,
    maximize=True,
    row_names=["oven", "demand", "mix"],
    col_names=["bread", "crème", "waste"],
    integrality=[0, 1, 0],
)


def parse(content, format=None):
    return sparselp.read(io.BytesIO(content.encode() if isinstance(content, str) else content), format)


def assert_same(ours, theirs, names=True):
    assert ours.A.shape == theirs.A.shape
    assert (ours.A != theirs.A).nnz == 0
    for name in (*VECTORS, "offset", "maximize", "integrality"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), err_msg=name)
    if names:
        assert (ours.row_names, ours.col_names) == (theirs.row_names, theirs.col_names)


def read_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    A = lp.a_matrix_
    return sparselp.Problem(
        sp.csc_array((A.value_, A.index_, A.start_), shape=(lp.num_row_, lp.num_col_)),
        lp.col_cost_,
        row_lower=lp.row_lower_,
        row_upper=lp.row_upper_,
        col_lower=lp.col_lower_,
        col_upper=lp.col_upper_,
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        row_names=lp.row_names_ or None,
        col_names=lp.col_names_ or None,
        integrality=[int(kind) for kind in lp.integrality_] or None,
    )
