import io
import os

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

import sparselp
from tests.formats.support import BLEND, assert_same, parse

STANDARD = sparselp.Problem(
    BLEND.A, BLEND.c, row_lower=[1, 2, 3], row_upper=[1, 2, 3], col_upper=BLEND.col_upper, offset=-4
)


def saved(compress=False, **changes):
    aux = {"c": BLEND.c, "lo": np.zeros((3, 1), np.uint8), "hi": BLEND.col_upper, "z0": 4}
    fields = {"title": "blend", "A": BLEND.A, "b": np.array([1, 2, 3], np.int16), "aux": aux} | changes
    file = io.BytesIO()
    savemat(file, {"other": 1, "Problem": fields}, do_compression=compress)
    return file.getvalue()


@pytest.mark.parametrize(
    "content", [saved(), saved(compress=True), saved(A=BLEND.A.toarray())], ids=["6", "7", "dense"]
)
def test_reads_the_struct(content):
    assert_same(parse(content), STANDARD)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"aux": 1}, "struct named aux"),
        ({"aux": {"lo": 0}}, "no c"),
        ({"b": [1j, 2, 3]}, "real"),
        ({"b": 1}, "shapes"),
        ({"aux": {"c": BLEND.c, "hi": sp.csc_array((10**9, 1))}}, "shapes of A and hi"),
        ({"aux": {"c": BLEND.c, "z0": sp.csc_array((10**9, 1))}}, "one number"),
    ],
)
def test_says_what_is_wrong(changes, cause):
    with pytest.raises(sparselp.FormatError, match=cause):
        parse(saved(**changes))


@pytest.mark.parametrize("compress", [False, True])
def test_a_damaged_file_parses_or_raises_our_error(compress):
    rng = np.random.default_rng(0)
    sound = np.frombuffer(saved(compress), np.uint8)
    refused = 0
    for _ in range(int(os.environ.get("SPARSELP_EXAMPLES", 500))):
        damaged = sound[: rng.integers(10 * len(sound))].copy()
        damaged[rng.random(len(damaged)) < 0.003] = rng.integers(256)
        try:
            parse(damaged.tobytes(), "mat")
        except sparselp.FormatError:
            refused += 1
    assert refused > 100
