"""Compare methods and preconditioners, on generated LPs or on your own."""

from sparselp.study.comparison import Comparison
from sparselp.study.conditioning import conditions
from sparselp.study.generators import Instance, dense_lp, packing_lp, positive_lp, sparse_lp
from sparselp.study.methods import METHODS, method
from sparselp.study.plots import profile
from sparselp.study.run import Run
from sparselp.study.runner import compare

__all__ = [
    "METHODS",
    "Comparison",
    "Instance",
    "Run",
    "compare",
    "conditions",
    "dense_lp",
    "method",
    "packing_lp",
    "positive_lp",
    "profile",
    "sparse_lp",
]
