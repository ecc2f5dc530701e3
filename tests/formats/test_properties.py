"""Seeded properties. SPARSELP_EXAMPLES sets the number of examples of each, for a long run."""

import io
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sparselp
from tests.formats.support import BLEND, INF, LP, MPS, assert_same, parse, read_by_highs

seeded = settings(
    max_examples=int(os.environ.get("SPARSELP_EXAMPLES", 150)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
AWKWARD = ["", "R0", "C0", "C1", "U0", "OBJ", "obj", "RHS", "BND", "NAME", "max", "st", "end", "free", "inf", "nan"]
AWKWARD += ["e1", "1", "a b", "$x", "*x", "x[1]", "x:y", "'MARKER'", "a\nb", "\\", "é", "subject", "to", "x" * 300]
names = st.sampled_from(AWKWARD) | st.text(max_size=4) | st.text("abE_.(1", min_size=1, max_size=10)
any_size = st.floats(allow_nan=False, allow_infinity=False)
moderate = st.floats(1e-6, 1e9) | st.floats(-1e9, -1e-6) | st.integers(-3, 3).map(float)


@st.composite
def problems(draw, coefficients, bounds):
    m, n = draw(st.integers(0, 4)), draw(st.integers(0, 6))

    def several(strategy, count):
        return draw(st.lists(strategy, min_size=count, max_size=count))

    def intervals(count):
        two = st.tuples(bounds | st.sampled_from([0.0, -INF]), bounds | st.just(INF))
        return np.reshape(several(two | two.map(sorted) | bounds.map(lambda v: (v, v)), count), (count, 2)).T

    (row_lower, row_upper), (col_lower, col_upper) = intervals(m), intervals(n)
    return sparselp.Problem(
        np.reshape(several(st.just(0.0) | coefficients, m * n), (m, n)),
        several(coefficients, n),
        row_lower=row_lower,
        row_upper=row_upper,
        col_lower=col_lower,
        col_upper=col_upper,
        offset=draw(coefficients),
        maximize=draw(st.booleans()),
        row_names=several(names, m) if draw(st.booleans()) else None,
        col_names=several(names, n) if draw(st.booleans()) else None,
        integrality=several(st.booleans(), n),
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", ["mps", "lp"])
@seeded
@given(problem=problems(any_size | moderate, st.floats(-9e19, 9e19) | moderate))
def test_write_then_read_is_the_identity(format, problem):
    file = io.BytesIO()
    sparselp.write(problem, file, format)
    assert_same(parse(file.getvalue()), problem)


@pytest.mark.parametrize("format", ["mps", "lp"])
@seeded
@given(problem=problems(moderate, moderate))
def test_highs_reads_what_we_write(format, problem, tmp_path):
    path = tmp_path / f"model.{format}"
    sparselp.write(problem, path)
    theirs = read_by_highs(path)
    without_notes = parse(path.read_bytes().replace(b" sparselp: ", b" "))
    for side in ("row_lower", "row_upper"):  # HiGHS rounds a range before it adds it
        np.testing.assert_allclose(getattr(theirs, side), getattr(without_notes, side), rtol=5e-16)
    theirs = theirs.replace(row_lower=without_notes.row_lower, row_upper=without_notes.row_upper)
    assert_same(without_notes, theirs, names=False)
    assert without_notes.col_names == (theirs.col_names or ())


@seeded
@given(
    st.lists(st.from_regex(r"[+-]?([0-9]{1,22}\.?|[0-9]{0,9}\.[0-9]{1,22})([eEdD][+-]?[0-9]{1,2})?", fullmatch=True))
)
def test_numbers_are_rounded_correctly(numbers):
    columns = "".join(f" x{j} cost {number}\n" for j, number in enumerate(numbers))
    problem = parse(f"ROWS\n N cost\nCOLUMNS\n{columns}ENDATA")
    assert problem.c.tolist() == [float(number.lower().replace("d", "e")) for number in numbers]


def written(format):
    file = io.BytesIO()
    awkward = BLEND.replace(row_names=["a b", "a b", "c"], col_names=None, row_lower=[-0.3, 13, 0])
    sparselp.write(awkward, file, format)
    return file.getvalue()


SAMPLES = [MPS.encode(), MPS.replace("oven", "o en").encode(), LP.encode(), written("mps"), written("lp")]
PIECES = "NAME ROWS COLUMNS RHS RANGES BOUNDS ENDATA OBJNAME OBJSENSE 'MARKER' N MI BV SI End Bounds st bin semi free"
PIECES += ' inf -inf nan 1e999 1e308 -1e30 1e-999 0 . e $ * \\ : + - <= >= = [ ] ^ -> oven bread " {} 1' + "0" * 30
pieces = st.sampled_from([b"", b" ", b"\n", b"\t", b"\r", b" " * 10, *PIECES.encode().split()]) | st.binary(max_size=3)


@st.composite
def mutants(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        separator = draw(st.sampled_from([b"", b" ", b"\n"]))
        units = data.split(separator) if separator else [bytes([byte]) for byte in data]
        at = draw(st.integers(0, len(units)))
        new = draw(pieces | st.sampled_from(units or [b""]))
        units[at : at + draw(st.sampled_from([0, 1, 1, 2, 7]))] = [new]
        data = separator.join(units)
    return data


@pytest.mark.filterwarnings("error", "ignore::sparselp.FormatWarning")
@seeded
@given(mutants())
def test_a_mutated_file_parses_or_raises_our_error(data):
    try:
        problem = parse(data)
    except sparselp.FormatError as error:
        assert error.__cause__ is None or "finite" in str(error)
        assert error.line is None or f"line {error.line}:" in str(error)
    else:
        assert problem.A.shape[1] == len(problem.c)
