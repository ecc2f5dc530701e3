import numpy as np
import pytest

solph = pytest.importorskip("oemof.solph")

import pandas as pd  # noqa: E402

import sparselp.interfaces.pyomo  # noqa: E402, F401

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def town(gas_capacity, hours=24):
    """Wind and a battery to invest in, and gas at a price that differs in each hour."""
    rng = np.random.default_rng(0)
    index = pd.date_range("2030-01-01", periods=hours + 1, freq="h")
    system = solph.EnergySystem(timeindex=index, infer_last_interval=False)
    bus = solph.Bus("power")
    wind = solph.Flow(fix=rng.random(hours), nominal_capacity=solph.Investment(ep_costs=300, maximum=60))
    gas = solph.Flow(nominal_capacity=gas_capacity, variable_costs=rng.uniform(40, 90, hours))
    system.add(
        bus,
        solph.components.Source("wind", outputs={bus: wind}),
        solph.components.Source("gas", outputs={bus: gas}),
        solph.components.Sink("demand", inputs={bus: solph.Flow(fix=rng.uniform(0.5, 1, hours), nominal_capacity=80)}),
        solph.components.Sink("spill", inputs={bus: solph.Flow(variable_costs=rng.random(hours))}),
        solph.components.GenericStorage(
            "battery",
            inputs={bus: solph.Flow()},
            outputs={bus: solph.Flow()},
            nominal_capacity=solph.Investment(ep_costs=30),
            inflow_conversion_factor=0.9,
            loss_rate=0.01,
        ),
    )
    return solph.Model(system)


def test_flows_and_investments_are_those_with_highs():
    ours, theirs = town(100), town(100)
    ours.receive_duals()
    results = ours.solve(solver="sparselp", cmdline_options={"tol": "1e-9"})
    expected = theirs.solve(solver="highs")
    assert ours.objective() == pytest.approx(theirs.objective(), rel=1e-9)
    for table in "flow", "invest":
        found, wanted = (each[table].rename(columns=str).sort_index(axis=1) for each in (results, expected))
        np.testing.assert_allclose(found, wanted, atol=1e-6)
    assert len(ours.dual) > 0
    assert solph.processing.meta_results(ours)["objective"] == pytest.approx(theirs.objective())


@pytest.mark.parametrize("solver", ["sparselp", "highs"])
def test_an_infeasible_model_gets_oemofs_own_error_or_warning(solver):
    with pytest.raises(RuntimeError, match="termination condition: infeasible"):
        town(1).solve(solver=solver)
    with pytest.warns(UserWarning, match="termination condition: infeasible"):
        town(1).solve(solver=solver, allow_nonoptimal=True)
