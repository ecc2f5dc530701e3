"""Find out why a delivery plan is impossible, and mend it one conflict at a time. The figures are made up."""

import numpy as np

import sparselp

SUPPLY = {"Leeds": 50, "Derby": 40, "Bristol": 120}
DEMAND = {"York": 60, "Hull": 45, "Bath": 70, "Exeter": 30}
ROUTES = {  # the cost of a load, and the most loads
    ("Leeds", "York"): (2, 80),
    ("Leeds", "Hull"): (3, 80),
    ("Derby", "York"): (5, 80),
    ("Derby", "Hull"): (4, 80),
    ("Derby", "Bath"): (6, 80),
    ("Bristol", "Bath"): (1, 80),
    ("Bristol", "Exeter"): (3, 25),
}


def build():
    cost, most = np.transpose(list(ROUTES.values()))
    return sparselp.Problem(
        [[place in route for route in ROUTES] for place in (*SUPPLY, *DEMAND)],
        cost,
        row_lower=[0] * len(SUPPLY) + list(DEMAND.values()),
        row_upper=list(SUPPLY.values()) + [np.inf] * len(DEMAND),
        col_upper=most,
        row_names=[f"supply_{place}" for place in SUPPLY] + [f"demand_{place}" for place in DEMAND],
        col_names=["_".join(route) for route in ROUTES],
    )


def main():
    solver = sparselp.Solver(build())
    while (result := solver.solve()).status == "infeasible":
        why = sparselp.conflict(solver.problem)
        print(why)
        if "demand_Exeter" in why.problem.row_names:
            print("So put more lorries on the road to Exeter.\n")
            solver.set_col_bounds("Bristol_Exeter", 0, 40)
        else:
            print("So make more in Leeds.\n")
            solver.set_row_bounds("supply_Leeds", 0, 70)
    print(f"The plan is {result.status}, at a cost of {result.objective:g}.")


if __name__ == "__main__":
    main()
