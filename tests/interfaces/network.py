"""A power system for PyPSA: a meshed ring of buses with wind, sun, gas and batteries to build, under a CO2 cap."""

import numpy as np
import pandas as pd
import pypsa

pypsa.options.general.allow_network_requests = False


def network(size=12, hours=168, seed=0):
    rng = np.random.default_rng(seed)
    n = pypsa.Network()
    hour = np.arange(hours)
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.snapshot_weightings = n.snapshot_weightings.assign(objective=8760 / hours, generators=8760 / hours)
    buses = [f"b{i}" for i in range(size)]
    n.add("Bus", buses, v_nom=380)
    n.add("Carrier", ["gas", "wind", "solar", "battery", "AC"], co2_emissions=[0.2, 0, 0, 0, 0])
    ends = [(i, (i + 1) % size) for i in range(size)] + [(i, (i + size // 3) % size) for i in range(0, size, 3)]
    n.add(
        "Line",
        [f"l{k}" for k in range(len(ends))],
        bus0=[buses[a] for a, _ in ends],
        bus1=[buses[b] for _, b in ends],
        x=rng.uniform(10, 40, len(ends)),
        r=1,
        s_nom=300,
        s_nom_min=300,
        s_nom_extendable=True,
        capital_cost=rng.uniform(1e4, 3e4, len(ends)),
    )

    def series(values, name):
        return pd.DataFrame(values, n.snapshots, [f"{bus} {name}" for bus in buses])

    def build(kind, carrier, **data):
        n.add(kind, buses, suffix=f" {carrier}", bus=buses, carrier=carrier, p_nom_extendable=True, **data)

    peak = rng.uniform(500, 2000, size)
    day = np.sin(hour / 24 * 2 * np.pi)[:, None]
    load = peak * (1 + 0.25 * day + 0.05 * rng.normal(size=(hours, size)))
    n.add("Load", buses, suffix=" load", bus=buses, p_set=series(load, "load"))
    weather = np.zeros((hours, size))
    for t in range(1, hours):
        weather[t] = 0.95 * weather[t - 1] + 0.2 * rng.normal(size=size) + 0.2 * rng.normal()
    wind = 1 / (1 + np.exp(-2 * weather + 0.7))
    build("Generator", "wind", capital_cost=1.1e5, marginal_cost=0.01, p_max_pu=series(wind, "wind"))
    sun = np.clip(np.sin((hour - 6) / 24 * 2 * np.pi), 0, 1)[:, None] * rng.uniform(0.3, 0.8, (hours, size))
    build("Generator", "solar", capital_cost=4.5e4, p_max_pu=series(sun, "solar"))  # 1e-16 at dusk
    build("Generator", "gas", capital_cost=4.7e4, marginal_cost=rng.uniform(55, 75, size), efficiency=0.4)
    losses = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95}
    build("StorageUnit", "battery", capital_cost=7e4, max_hours=6, cyclic_state_of_charge=True, **losses)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=size * 1250 * 8760 * 0.04)
    return n


def windy_town(hours):
    """One bus with wind and a battery to build, and gas."""
    n = pypsa.Network(snapshots=range(hours))
    n.add("Carrier", "AC")
    n.add("Bus", "town")
    n.add("Load", "demand", bus="town", p_set=50)
    wind = np.random.default_rng(0).random(hours)
    n.add("Generator", "wind", bus="town", p_nom_extendable=True, capital_cost=300 * hours / 96, p_max_pu=wind)
    n.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=200)
    battery = {"max_hours": 3, "efficiency_store": 0.9, "efficiency_dispatch": 0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="town", p_nom_extendable=True, capital_cost=200 * hours / 96, **battery)
    return n
