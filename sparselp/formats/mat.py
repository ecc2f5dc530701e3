"""The MATLAB files of SuiteSparse's LPnetlib: minimise c'x - z0 over Ax = b, lo <= x <= hi."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from scipy.io import loadmat

from sparselp import validate
from sparselp.formats.document import Document
from sparselp.problem import Problem


def read_mat(document: Document) -> Problem:
    """From a struct `Problem` with fields A, b and aux, which has c and may have lo, hi and z0."""
    if document.data.startswith(b"MATLAB 7.3"):
        raise document.error(None, "MATLAB's version 7.3 files are not read; save it with -v7")
    try:
        content = loadmat(io.BytesIO(document.data))
    except Exception as error:  # SciPy reports damage by many types
        raise document.error(None, f"the MATLAB file is damaged or cut short: {error}") from None
    try:
        fields = _fields(content, "Problem")
        fields |= _fields(fields, "aux")
        for name in sorted({"A", "b", "c"} - fields.keys()):
            raise ValueError(f"Problem has no {name}")
        b, c, z0 = (validate.real_array(name, fields.get(name, 0.0)).ravel() for name in ("b", "c", "z0"))
        lower, upper = fields.get("lo", 0.0), fields.get("hi", np.inf)
        return Problem(
            fields["A"], c, row_lower=b, row_upper=b, col_lower=lower, col_upper=upper, offset=0.0 - z0.sum()
        )
    except ValueError as error:
        raise document.error(None, f"this is not a linear program in LPnetlib's layout: {error}") from None


def _fields(parent: dict[str, Any], name: str) -> dict[str, Any]:
    struct = parent.get(name)
    if not isinstance(struct, np.ndarray) or not struct.dtype.names or struct.size != 1:
        raise ValueError(f"there is no struct named {name}")
    return {field: struct.flat[0][field] for field in struct.dtype.names}
