"""LP folding (Grohe, Kersting, Mladenov and Selman, 2014): one row or column stands for all that are alike.

A partition of the rows and columns is *equitable* if the members of a class have the same bounds and cost, and
the same sum of entries in each other class. Averaging over the classes then maps optimal points to optimal
points, so the LP has an optimum that is constant on each class.

    scales       units in which rows, or columns, that are multiples of each other become equal
    colouring    a few cheap rounds of hashing, after which most LPs are left alone
    refinement   colour refinement, which finds the classes
    check        the proof, from the LP's own numbers, that they are equitable
    quotient     the folded LP, and the maps to and from it

As in the rest of presolve, rows and columns are the nodes of a graph: row i is node i and column j is node m + j.
"""

from sparselp.presolve.folding.colouring import Colouring, screen
from sparselp.presolve.folding.search import fold

__all__ = ["Colouring", "fold", "screen"]
