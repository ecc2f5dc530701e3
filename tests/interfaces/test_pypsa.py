import numpy as np
import pytest

pytest.importorskip("pypsa")

import sparselp.interfaces.linopy  # noqa: F401
from tests.interfaces.network import network, windy_town

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(scope="module")
def planned():
    ours, theirs = network(4, 24), network(4, 24)
    assert ours.optimize(solver_name="sparselp", log_to_console=False) == ("ok", "optimal")
    theirs.optimize(solver_name="highs", log_to_console=False)
    return ours, theirs


def test_prices_and_capacities_are_highs(planned):
    for read in (
        lambda n: n.objective,
        lambda n: n.buses_t.marginal_price,
        lambda n: n.global_constraints.mu,
        lambda n: n.generators.p_nom_opt,
        lambda n: n.storage_units.p_nom_opt,
        lambda n: n.lines.s_nom_opt,
    ):
        np.testing.assert_allclose(*map(read, planned), rtol=1e-6, atol=1e-3)


def test_prices_are_those_of_the_optimal_face(planned):
    ours, theirs = (n.buses_t.marginal_price for n in planned)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-7)


def test_rolling_horizon_on_a_copy(planned):
    def cost(solver):
        n = planned[0].copy()
        n.optimize.fix_optimal_capacities()
        n.remove("GlobalConstraint", "co2")
        n.remove("StorageUnit", n.storage_units.index)  # what a window leaves in them is not unique
        n.generators.loc[n.generators.carrier == "gas", "p_nom"] = 5000
        n.generators_t.p *= np.nan
        n.optimize.optimize_with_rolling_horizon(horizon=12, solver_name=solver, log_to_console=False)
        assert n.model.solver_name == solver
        return (n.generators_t.p * n.generators.marginal_cost).sum(axis=1, skipna=False).to_numpy()

    np.testing.assert_allclose(cost("sparselp"), cost("highs"), rtol=1e-6, atol=1e-3, equal_nan=False)


@pytest.mark.parametrize("options", [{}, {"vertex": True}, {"vertex": False}])
def test_with_spare_wind_a_battery_never_charges_and_discharges_at_once(options):
    """To waste energy in the battery is one of the tied optima, and also some of their vertices do."""
    costs = []
    for solver, keywords in ("highs", {"log_to_console": False}), ("sparselp", options):
        n = windy_town(96)
        n.optimize(solver_name=solver, include_objective_constant=False, **keywords)
        costs.append(n.objective)
    assert costs[1] == pytest.approx(costs[0], rel=1e-9)
    both_ways = np.minimum(n.storage_units_t.p_store, n.storage_units_t.p_dispatch) > 1e-6
    assert both_ways.any(axis=None) == (options == {"vertex": False})
