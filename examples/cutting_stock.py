"""Cut rolls to order with the least waste, by Gilmore and Gomory's column generation.

There are too many cutting patterns to list. The LP starts with a few, its duals price the widths, and a knapsack
finds the pattern that is worth the most at those prices. The figures are made up.
"""

import numpy as np

import sparselp

ROLL = 1000  # millimetres


def best_pattern(widths, prices):
    """How many of each width to cut from one roll, for the greatest worth."""
    worth, last_cut = np.zeros(ROLL + 1), np.full(ROLL + 1, -1)
    for room in range(widths.min(), ROLL + 1):
        gain = np.where(widths <= room, worth[np.maximum(room - widths, 0)] + prices, -np.inf)
        worth[room], last_cut[room] = gain.max(), gain.argmax()
    pattern, room = np.zeros(len(widths)), ROLL
    while last_cut[room] >= 0:
        pattern[last_cut[room]] += 1
        room -= widths[last_cut[room]]
    return pattern


def main():
    rng = np.random.default_rng(0)
    widths, orders = rng.choice(np.arange(120, 520), 20, replace=False), rng.integers(10, 100, 20)
    one_width_each = np.diag(ROLL // widths)
    solver = sparselp.Solver(sparselp.Problem(one_width_each, np.ones(len(widths)), row_lower=orders))
    result = solver.solve()
    print(f"With one width to a roll: {result.objective:.2f} rolls")

    while (pattern := best_pattern(widths, result.y)) @ result.y > 1 + 1e-9:  # worth more than the roll it takes
        solver.add_columns(pattern, 1.0)
        result = solver.solve()

    patterns = solver.problem.A.toarray().T
    print(f"With {len(patterns) - len(widths)} more patterns: {result.objective:.2f} rolls\n")
    print(" Rolls  Waste  Widths")
    for rolls, pattern in zip(result.x, patterns, strict=True):
        if rolls > 0:
            print(f"{rolls:6.2f} {ROLL - pattern @ widths:6.0f} ", *np.repeat(widths, pattern.astype(int)))


if __name__ == "__main__":
    main()
