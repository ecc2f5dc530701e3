"""Dispatch power stations, wind and a battery over a week, then again for each wind scenario, starting warm.

The duals of the hourly balances are the prices of electricity. The figures are made up.
"""

import numpy as np
import scipy.sparse as sp

import sparselp

HOURS = 168
CAPACITY = np.array([900, 700, 500, 300])  # MW: base load, combined cycle, gas turbine, reserve
FUEL = np.array([18, 52, 87, 190])  # euros per MWh
RAMP = np.array([40, 180, 400, 300])  # MW per hour
BATTERY_POWER, BATTERY_ENERGY, EFFICIENCY = 200, 800, 0.94  # MW, MWh, each way


def build(demand, wind):
    """The columns are each station's output, wind, charging, discharging and the charge, hour by hour."""
    now, stations = sp.eye_array(HOURS), len(CAPACITY)
    change = now - sp.eye_array(HOURS, k=-1) - sp.eye_array(HOURS, k=HOURS - 1)  # the week repeats
    A = sp.block_array(
        [
            [sp.hstack([now] * stations), now, -now, now, None],  # supply meets demand
            [None, None, -EFFICIENCY * now, now / EFFICIENCY, change],  # the battery keeps what it is given
            [sp.block_diag([change] * stations), None, None, None, None],  # output changes slowly
        ]
    )
    ramp, battery = np.repeat(RAMP, HOURS), np.repeat([BATTERY_POWER, BATTERY_POWER, BATTERY_ENERGY], HOURS)
    return sparselp.Problem(
        A,
        np.repeat([*FUEL, 0, 0, 0, 0], HOURS),
        row_lower=np.r_[demand, np.zeros(HOURS), -ramp],
        row_upper=np.r_[demand, np.zeros(HOURS), ramp],
        col_upper=np.r_[np.repeat(CAPACITY, HOURS), wind, battery],
    )


def main():
    hour = np.arange(HOURS)
    demand = 1750 - 450 * np.cos(2 * np.pi * (hour - 3) / 24) - 200 * (hour >= 120)
    wind = 350 + 300 * np.sin(2 * np.pi * hour / 61)
    base = sparselp.solve(build(demand, wind))
    print(f"Forecast: {base.objective:,.0f} euros in {base.iterations} iterations\n")

    print("    Wind  Cost, euros  Mean price  Peak price  Iterations: warm  cold")
    for change in (-0.03, -0.02, -0.01, 0.01, 0.02, 0.03):
        problem = build(demand, wind * (1 + change))
        warm = sparselp.solve(problem, warm_start=base)
        cold = sparselp.solve(problem)  # only to compare
        assert warm.status == "optimal" and np.isclose(warm.objective, cold.objective, rtol=1e-7)
        price = warm.y[:HOURS]
        print(
            f"{change:+8.0%} {warm.objective:12,.0f} {price.mean():11.2f} {price.max():11.2f} "
            f"{warm.iterations:17} {cold.iterations:5}"
        )


if __name__ == "__main__":
    main()
