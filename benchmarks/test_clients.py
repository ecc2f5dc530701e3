"""Whole calls of PyPSA and COBRApy, on sparselp and on the solver that they come with. `-s` prints the times."""

from importlib.resources import files
from time import perf_counter, process_time

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.harness import large


def timed(name, call, *arguments, **keywords):
    start = perf_counter()
    processor = process_time()
    value = call(*arguments, **keywords)
    print(f"\n{name}: {perf_counter() - start:.2f} s ({process_time() - processor:.2f} s of processor time)", end="")
    return value


@pytest.mark.benchmark(group="PyPSA")
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("buses", "hours"), [(6, 168), large(12, 168), large(12, 720)])
def test_pypsa(benchmark, buses, hours):
    """A week or a month: the whole call, and then `model.solve` alone, without PyPSA's building of the model."""
    import sparselp.interfaces.linopy  # noqa: F401
    from tests.interfaces.network import network

    network(buses).optimize(solver_name="sparselp")  # loads the kernels
    ours, theirs = network(buses, hours), network(buses, hours)
    ipm = {"solver_name": "highs", "solver": "ipm", "log_to_console": False, "progress": False}
    benchmark.pedantic(timed, ("n.optimize, sparselp", ours.optimize), {"solver_name": "sparselp"}, rounds=1)
    timed("n.optimize, HiGHS's interior-point method", theirs.optimize, **ipm)
    timed("n.model.solve, sparselp", ours.model.solve, "sparselp")
    timed("n.model.solve, HiGHS's interior-point method", theirs.model.solve, **ipm)
    prices = ours.buses_t.marginal_price, theirs.buses_t.marginal_price
    print(f"\nlargest difference of a price: {abs(prices[0] - prices[1]).max(axis=None):.1e}")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    np.testing.assert_allclose(*prices, rtol=0, atol=1e-6)


@pytest.mark.benchmark(group="flux variability of iJO1366")
@pytest.mark.parametrize("fraction", [1.0, 0.9])
@pytest.mark.parametrize("every", [10, large(1)], ids="every_{}".format)
def test_flux_variability(benchmark, every, fraction):
    """Of every tenth reaction, or of all, in one process."""
    import cobra
    from cobra.flux_analysis import flux_variability_analysis as analyse

    import sparselp.interfaces.optlang  # noqa: F401

    theirs = cobra.io.read_sbml_model(str(files("cobra") / "data" / "iJO1366.xml.gz"))
    ours = theirs.copy()
    reactions = [reaction.id for reaction in theirs.reactions[::every]]
    timed("setting the solver", setattr, ours, "solver", "sparselp")
    analyse(ours.copy(), reactions[:5], processes=1)  # loads the kernels
    keywords = {"fraction_of_optimum": fraction, "processes": 1}
    ranges = benchmark.pedantic(timed, ("sparselp", analyse, ours, reactions), keywords, rounds=1)
    expected = timed(theirs.problem.__name__, analyse, theirs, reactions, **keywords)
    differences = abs(ranges - expected).stack()
    print(f"\n{(differences > 1e-6).sum()} of {len(differences)} ends differ by more than 1e-6")
    for reaction, end in differences.index[~(differences <= 1e-6)]:
        third = end_by_highs(theirs, reaction, end, fraction)
        print(f"{reaction} {end}: {ranges.at[reaction, end]:.3g}, {expected.at[reaction, end]:.3g}, HiGHS {third:.3g}")
        assert ranges.at[reaction, end] == pytest.approx(third, abs=1e-6)


def end_by_highs(model, reaction, end, fraction):
    """A third opinion, at tight tolerances."""
    from cobra.util import create_stoichiometric_matrix

    S = create_stoichiometric_matrix(model, "lil")
    bounds = np.array([r.bounds for r in model.reactions])
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "presolve": False}

    def least(c):
        return linprog(c, A_eq=S, b_eq=np.zeros(S.shape[0]), bounds=bounds, options=tight).fun

    growth = np.array([r.objective_coefficient for r in model.reactions])
    sign = 1 if end == "minimum" else -1
    bounds[growth.argmax(), 0] = -fraction * least(-growth)
    return sign * least([sign * (r.id == reaction) for r in model.reactions])
