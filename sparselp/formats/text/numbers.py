"""Words to numbers, correctly rounded.

A decimal is d * 10^e with d whole. If d <= 2^53 and |e| <= 22, both factors are exact doubles and one
multiplication or division rounds correctly. The kernel does those, and leaves the rest to `float`.
"""

from __future__ import annotations

import numpy as np

from sparselp.formats.text.words import ABSENT, PIECE, Offsets, Words
from sparselp.model.magnitudes import INFINITE
from sparselp.runtime.arrays import Bytes, Floats, Mask, unsigned
from sparselp.runtime.jit import kernel

PLUS, MINUS, POINT, ZERO, NINE = b"+-.09"
INFINITIES = {sign + word: int(sign == "-") for sign in ("", "+", "-") for word in ("INF", "INFINITY")}
_LOWER_CASE = ord("a") - ord("A")
_D = ord("d")
_E = ord("e")
_EXACT = 2**53
_POWERS = np.array([float(10**e) for e in range(23)])
_FORTRAN = bytes.maketrans(b"dD", b"ee")


def values(words: Words) -> Floats:
    """The words' values, NaN for each that is no number. D may stand for E, and `inf` or `infinity` is one."""
    out = np.empty(len(words))
    for k in range(0, len(words), PIECE):
        piece = words[k : k + PIECE]
        part = out[k : k + PIECE]
        _parse(words.text, piece.start, piece.end, _POWERS, part)
        if (hard := np.isinf(part)).any():
            part[hard] = np.fromiter(map(float, piece[hard].joined().translate(_FORTRAN).split()), np.float64)
    if (other := np.isnan(out)).any():
        negative = words[other].meanings(INFINITIES)
        out[other] = np.where(negative == ABSENT, np.nan, np.where(negative, -np.inf, np.inf))
    return out


def numbers(words: Words) -> Floats:
    """The values of words that must be numbers."""
    out = values(words)
    words.refuse(np.isnan(out), "expected a number, found {}")
    return out


def refuse_unreachable(words: Words, bound: Floats, is_lower: Mask, is_upper: Mask) -> None:
    """Refuse a lower bound of plus infinity, and an upper bound of minus infinity."""
    faulty = (is_lower & (bound >= INFINITE)) | (is_upper & (bound <= -INFINITE))
    words.refuse(faulty, "{} makes a bound infinite on the side where no value can meet it")


@kernel
def _parse(text: Bytes, start: Offsets, end: Offsets, powers: Floats, out: Floats) -> None:
    """out[k] = the value of word k; NaN if it is no decimal; infinity if one operation cannot round it."""
    for k in range(len(start)):
        p = start[k] + 0  # the sum has 64 bits and a sign
        stop = end[k]
        sign = 1.0
        exponent_sign = 1
        d = 0
        decimals = 0
        exponent = 0
        digits = 0
        exponent_digits = 0
        point = -1  # the offset of the decimal point
        marker = -1  # and that of the E before the exponent
        sound = True
        while sound and p < stop:
            byte = text[unsigned(p)]
            if ZERO <= byte <= NINE and marker < 0:
                digits += 1
                decimals += point >= 0
                if d <= _EXACT:
                    d = 10 * d + (byte - ZERO)
            elif ZERO <= byte <= NINE:
                exponent_digits += 1
                exponent = min(10 * exponent + (byte - ZERO), _EXACT)
            elif byte == POINT and point < 0 and marker < 0:
                point = p
            elif _D <= byte | _LOWER_CASE <= _E and marker < 0:
                marker = p
            elif byte == MINUS and p == start[k]:
                sign = -1.0
            elif byte == MINUS and p == marker + 1:
                exponent_sign = -1
            else:
                sound = byte == PLUS and (p == start[k] or p == marker + 1)
            p += 1
        e = exponent_sign * exponent - decimals
        if not sound or digits == 0 or (marker >= 0 and exponent_digits == 0):
            out[k] = np.nan
        elif d > _EXACT or abs(e) >= len(powers):
            out[k] = np.inf
        else:
            out[k] = sign * (d * powers[e] if e >= 0 else d / powers[-e])
