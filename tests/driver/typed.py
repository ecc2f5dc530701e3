"""Small LPs in exact decimals, of the kinds that break a check in doubles, and their true answers."""

from fractions import Fraction as F

import numpy as np

from sparselp import Problem


class Typed:
    """min c'x over x >= 0 and the rows, each of which is (entries, "<" or "=" or ">", right-hand side)."""

    def __init__(self):
        self.c, self.rows, self.upper = [], [], {}

    def column(self, cost=0, upper=None):
        self.c.append(F(cost))
        if upper is not None:
            self.upper[len(self.c) - 1] = F(upper)
        return len(self.c) - 1

    def row(self, entries, sense, rhs):
        self.rows.append(({j: F(a) for j, a in entries.items()}, sense, F(rhs)))

    def problem(self, rng, decades=0):
        """In doubles, with each row and column in a unit of its own."""
        R, C = ([F(10) ** int(k) for k in rng.integers(-decades, decades + 1, len(v))] for v in (self.rows, self.c))
        A = np.zeros((len(R), len(C)))
        for i, (entries, _, _) in enumerate(self.rows):
            for j, a in entries.items():
                A[i, j] = R[i] * a * C[j]
        sides = [(sense, float(r * rhs)) for r, (_, sense, rhs) in zip(R, self.rows, strict=True)]
        return Problem(
            A,
            [float(cost * unit) for cost, unit in zip(self.c, C, strict=True)],
            row_lower=[None if sense == "<" else rhs for sense, rhs in sides],
            row_upper=[None if sense == ">" else rhs for sense, rhs in sides],
            col_upper=[float(self.upper[j] / unit) if j in self.upper else None for j, unit in enumerate(C)],
        )

    def answer(self):
        """The status and the optimum, by Bland's rule on a tableau of fractions, in two phases."""
        rows = self.rows + [({j: F(1)}, "<", bound) for j, bound in self.upper.items()]
        n, rhs, tableau = len(self.c), -1, []
        for i, (entries, sense, b) in enumerate(rows):
            row = entries | {rhs: b} | ({} if sense == "=" else {n + i: F(1 if sense == "<" else -1)})
            tableau.append({j: -a if b < 0 else a for j, a in row.items() if a})
        basis = [n + len(rows) + i for i in range(len(rows))]  # artificial variables, whose columns are not kept
        infeasibility = {}
        for row in tableau:
            _subtract(infeasibility, 1, row)
        costs = {j: cost for j, cost in enumerate(self.c) if cost}

        def pivot(i, j):
            tableau[i] = {k: a / tableau[i][j] for k, a in tableau[i].items()}
            for row in (*tableau[:i], *tableau[i + 1 :], infeasibility, costs):
                _subtract(row, row.get(j, 0), tableau[i])
            basis[i] = j

        def minimise(objective):
            while improving := [j for j, z in objective.items() if j != rhs and z < 0]:
                j = min(improving)
                ratios = [(row.get(rhs, 0) / row[j], basis[i], i) for i, row in enumerate(tableau) if row.get(j, 0) > 0]
                if not ratios:
                    return False
                pivot(min(ratios)[2], j)
            return True

        minimise(infeasibility)
        if infeasibility.get(rhs):
            return "infeasible", None
        for i in range(len(rows)):
            if basis[i] >= n + len(rows) and tableau[i]:
                pivot(i, min(tableau[i]))
        return ("optimal", float(-costs.get(rhs, 0))) if minimise(costs) else ("unbounded", None)


def _subtract(row, multiple, other):
    for j, a in other.items() if multiple else ():
        row[j] = row.get(j, 0) - multiple * a
        if not row[j]:
            del row[j]


def savings(rng):
    """A fund grows to about 1e10 while it pays out. The sum of its balances is stated too, and is redundant."""
    lp, rate = Typed(), F(rng.choice(["1.7", "2", "2.4", "3.1"]))
    fund = lp.column()
    lp.row({fund: 1}, "=", 50)
    for _ in range(int(rng.uniform(5, 9) / np.log10(float(rate)))):
        later, paid = lp.column(), lp.column(-int(rng.integers(1, 9)), upper=15)
        lp.row({fund: rate, paid: -1, later: -1}, "=", int(rng.integers(0, 4)))
        fund = later
    total = {j: sum(entries.get(j, 0) for entries, _, _ in lp.rows) for j in range(len(lp.c))}
    lp.row(total, "=", sum(rhs for _, _, rhs in lp.rows))
    return lp


def deadlines(rng):
    """A chain of jobs in Unix seconds, with a few seconds too many or too few."""
    lp, now = Typed(), 1_760_000_000
    job = lp.column()
    lp.row({job: 1}, ">", now)
    lengths = rng.integers(1, 60, rng.integers(1, 7)).tolist()
    for length in lengths:
        job, before = lp.column(), job
        lp.row({job: 1, before: -1}, ">", length)
    overtime = lp.column(7, upper=2)
    lp.row({job: 1, overtime: -1}, "<", now + sum(lengths) + int(rng.integers(-4, 2)))
    return lp


def switches(rng):
    """Depots that can ship only if open, by a big M, and of which some are shut."""
    lp, M = Typed(), 10 ** int(rng.integers(5, 10))
    shipped = [lp.column(int(rng.integers(1, 9)), upper=40) for _ in range(rng.integers(2, 6))]
    for amount in shipped:
        lp.row({amount: 1, lp.column(900, upper=int(rng.integers(0, 2))): -M}, "<", 0)
    lp.row(dict.fromkeys(shipped, 1), ">", int(rng.integers(1, 100)))
    return lp


def curve(rng):
    """A polynomial of least absolute error in raw powers. Each coefficient is the difference of two columns."""
    lp, step = Typed(), F(rng.choice(["0.2", "1", "4"]))
    pairs = [(lp.column(), lp.column()) for _ in range(rng.integers(2, 6))]
    for k in range(10, 10 + len(pairs) + int(rng.integers(0, 6))):
        entries = {
            j: sign * (k * step) ** p for p, pair in enumerate(pairs) for j, sign in zip(pair, (1, -1), strict=True)
        }
        lp.row(entries | {lp.column(1): 1, lp.column(1): -1}, "=", F(int(rng.integers(0, 500)), 10))
    return lp


def blends(rng):
    """Small degenerate data in tenths, of any status."""
    lp = Typed()
    x = {lp.column(int(rng.integers(-2, 5))): int(rng.integers(0, 3)) for _ in range(rng.integers(2, 8))}
    for _ in range(rng.integers(1, 8)):
        entries = {j: F(int(rng.integers(-9, 10)), 10) for j in x if rng.random() < 0.6}
        activity = sum(a * x[j] for j, a in entries.items())
        lp.row(entries, rng.choice(["<", "=", ">"]), activity + int(rng.random() < 0.1))
    return lp


def with_penalties(lp, rng):
    """Some rows may be broken, at a huge price."""
    price = 10 ** int(rng.choice([6, 9, 12]))
    for entries, _, _ in lp.rows:
        if rng.random() < 0.5:
            entries |= {lp.column(price): F(1), lp.column(price): F(-1)}


def with_stand_ins(lp, rng):
    huge = F(10) ** int(rng.choice([7, 11, 15]))
    lp.upper = dict.fromkeys(range(len(lp.c)), huge) | lp.upper


FAMILIES = (savings, deadlines, switches, curve, blends)
