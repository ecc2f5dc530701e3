"""Figures from the papers that both the tests and the benchmarks use."""

from typing import NamedTuple


class Reported(NamedTuple):
    optimum: float  # Koch's exact value (2004)
    best_tol: float
    iterations: int
    seconds: float


REPORT = {
    "afiro": Reported(-464.75314285714285, 1e-14, 8, 0.09),
    "brandy": Reported(1518.5098964881283, 1e-8, 18, 1.09),
    "adlittle": Reported(225494.9631623804, 1e-13, 25, 0.24),
    "agg": Reported(-35991767.28657651, 1e-7, 33, 31.2),
    "stocfor1": Reported(-41131.97621943641, 1e-12, 15, 0.34),
    "fit1d": Reported(-9146.378092420928, 1e-5, 17, 773),
    "25fv47": Reported(5501.845888286744, 1e-4, 23, 139),
    "ganges": Reported(-109585.73612927811, 1e-6, 12, 1563),
}
