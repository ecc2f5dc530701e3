"""A furniture workshop plans three months, and asks what one more hour in each department is worth.

The figures are made up. production.lp holds the same model: `sparselp solve production.lp --sensitivity`.
"""

import numpy as np
import scipy.sparse as sp

import sparselp

MONTHS = ["apr", "may", "jun"]
PRODUCTS = ["chairs", "tables", "desks"]
DEPARTMENTS = ["sawing", "assembly", "finishing"]

PRICE, COST, STORAGE = np.array([[95, 420, 310], [38, 190, 135], [2, 9, 6]])  # euros, by product
DEMAND = np.array([[260, 340, 420], [55, 80, 110], [70, 90, 85]])  # product x month
HOURS = np.array([[0.5, 2, 1.5], [1.5, 3, 4], [0.6, 3.5, 2]])  # department x product
CAPACITY = np.array([[520, 520, 440], [1000, 1040, 900], [690, 660, 580]])  # department x month
OVERTIME_COST, OVERTIME_LIMIT = 28, 120  # in assembly only


def by_month(names):
    return [f"{name}_{month}" for name in names for month in MONTHS]


def build():
    """The columns are what is made, sold and stocked, and the overtime. The rows are balances, then hours."""
    T, goods = len(MONTHS), DEMAND.size
    same_month, same_good = sp.eye_array(T), sp.eye_array(goods)
    stock_change = sp.kron(sp.eye_array(len(PRODUCTS)), sp.eye_array(T, k=-1) - same_month)
    overtime = sp.kron([[0], [-1], [0]], same_month)
    return sparselp.Problem(
        sp.block_array(
            [[same_good, -same_good, stock_change, None], [sp.kron(HOURS, same_month), None, None, overtime]]
        ),
        np.repeat([*-COST, *PRICE, *-STORAGE, -OVERTIME_COST], T),
        row_lower=np.r_[np.zeros(goods), np.full(CAPACITY.size, -np.inf)],
        row_upper=np.r_[np.zeros(goods), CAPACITY.ravel()],
        col_upper=np.r_[np.full(goods, np.inf), DEMAND.ravel(), np.full(goods, np.inf), np.full(T, OVERTIME_LIMIT)],
        maximize=True,
        row_names=by_month(PRODUCTS + DEPARTMENTS),
        col_names=by_month(
            [f"{verb}_{good}" for verb in ("make", "sell", "stock") for good in PRODUCTS] + ["overtime"]
        ),
    )


def main():
    problem = build()
    result = sparselp.solve(problem, vertex=True)
    report = sparselp.sensitivity(problem, result)

    print(f"Profit: {result.objective:,.2f} euros\n\n{'Make':8}" + "".join(f"{month:>8}" for month in MONTHS))
    for product in PRODUCTS:
        print(f"{product:8}" + "".join(f"{report.col(name).value:8.1f}" for name in by_month([f"make_{product}"])))

    print("\nOne more hour")
    rows = [report.row(name) for name in by_month(DEPARTMENTS)]
    for row in rows:
        print(f"{row.name:14} is worth {row.shadow_price:5.2f} euros, from {row.low:.0f} to {row.high:.0f} hours")

    # Within its range a shadow price is exact, as solving again shows.
    best = max(rows, key=lambda row: row.shadow_price)
    extra = (best.high - best.rhs) / 2
    hours = problem.row_upper + extra * (np.array(problem.row_names) == best.name)
    gain = sparselp.solve(problem.replace(row_upper=hours), warm_start=result).objective - result.objective
    print(f"\n{extra:.1f} more hours of {best.name}: {extra * best.shadow_price:.2f} predicted, {gain:.2f} found")
    assert np.isclose(gain, extra * best.shadow_price, rtol=1e-4)


if __name__ == "__main__":
    main()
