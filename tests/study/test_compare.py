import csv
import io
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

import sparselp
from sparselp import Problem
from sparselp.cli import main
from sparselp.cli import study as command
from sparselp.study import compare, conditions, method, plots, runner, sparse_lp
from sparselp.study.conditioning import normal_conditions
from tests.oracle import precedence_lp

LP = sparse_lp(20, 50)
INFEASIBLE = Problem([[1, 1]], [1, 1], row_upper=-1)
needs_matplotlib = pytest.mark.skipif(not plots.can_plot(), reason="Matplotlib is not installed")


@pytest.fixture(scope="module")
def study():
    return compare({"=a": LP, "$\\b$ é": sparse_lp(15, 40), "none": INFEASIBLE}, {"_n": "normal", "@d": "diag"})


def read_csv(study, **settings):
    file = io.StringIO()
    study.to_csv(file, **settings)
    return list(csv.DictReader(io.StringIO(file.getvalue().removeprefix("\ufeff"))))


def test_the_columns_are_means_over_the_history(study):
    run = study["=a", "@d"]
    history = run.result.history
    assert (
        run.lsqr_steps == pytest.approx(np.mean([row.lsqr_steps for row in history if row.precond_time]))
        and run.lsqr_steps > 0
    )
    assert run.direction_time == pytest.approx(np.mean([row.direction_time for row in history]))
    assert run.solved and run.objective_error < 1e-7
    assert study["none", "_n"].solved and np.isnan(study["none", "_n"].objective_error)
    assert str(study).split()[:9] == "problem configuration status error D_time its L_its Pre_time stalls".split()


def test_a_stall_is_shown():
    study = compare(sparse_lp(20, 50, degeneracy=0.3), "slides_normal", tol=1e-30)
    assert not study.runs[0].solved and "stalled" in str(study).splitlines()[1]


def test_a_lack_of_memory_costs_only_its_run():
    def greedy(problem):
        raise MemoryError("the factor needs 900 GB")

    study = compare(LP, [greedy, "normal"])
    assert [row["status"] for row in read_csv(study)] == ["out of memory", "optimal"]


def test_csv_keeps_names_as_text_and_numbers_as_numbers(study):
    rows = read_csv(study)
    assert [(row["problem"], row["configuration"]) for row in rows[:2]] == [("'=a", "_n"), ("'=a", "'@d")]
    assert float(rows[0]["objective"]) == study.runs[0].result.objective
    assert rows[-1]["error"] == ""
    assert len(read_csv(study, iterations=True)) == sum(run.result.iterations for run in study.runs)


def test_every_form_of_problem_and_configuration(tmp_path):
    for name in ("b.lp", "a.v2.MPS.gz"):
        sparselp.write(LP.problem, tmp_path / name)
    (tmp_path / "notes.txt").write_text("no model")

    def mine(problem):
        return sparselp.solve(problem)

    configurations = ["report", {"precond": "basis"}, method("report", max_iter=1), mine, "report"]
    study = compare([LP, LP, LP.problem, tmp_path, str(tmp_path / "b.lp")], configurations, max_iter=50, repeats=2)
    assert list(study.problems) == ["sparse-20x50", "sparse-20x50 (2)", "20x50", "a.v2", "b", "b (2)"]
    names = ["report", "precond=basis", "report:max_iter=1", "mine", "report (2)"]
    assert [run.configuration for run in study.runs[:5]] == names
    assert [run.solved for run in study.runs] == [True, True, False, True, True] * 6


def test_a_run_that_compiled_is_made_again():
    kernel, results = numba.njit(lambda x: x + 1), []

    def compiling(problem):
        kernel(1)
        results.append(sparselp.solve(problem))
        return results[-1]

    assert compare(LP, compiling).runs[0].result is results[1] and len(results) == 2


@pytest.mark.parametrize(
    ("problems", "configurations", "options", "cause"),
    [
        ([], ["diag"], {}, "at least one problem"),
        ([LP], [], {}, "at least one configuration"),
        ([3], ["diag"], {}, "a problem must be"),
        ([LP], [3], {}, "a configuration must be"),
        ([LP], [lambda problem: 0], {}, "must return"),
        ([LP], ["diag"], {"toll": 1}, "did you mean 'tol'"),
        ([LP], ["diag"], {"repeats": 0}, "repeats"),
        ({"mip": LP.problem.replace(integrality=1)}, ["diag"], {}, "mip has integer columns"),
    ],
)
def test_bad_input_is_named(problems, configurations, options, cause):
    with pytest.raises(ValueError, match=cause):
        compare(problems, configurations, **options)


def test_ctrl_c_keeps_the_finished_runs():
    def pressed(problem):
        raise KeyboardInterrupt

    study = compare([LP, LP], ["normal", pressed])
    assert len(study.runs) == 1 and not study.complete and "interrupted" in str(study)


@pytest.mark.parametrize(
    ("quiet_seconds", "progress", "shows"), [(0, True, True), (0, False, False), (1e9, True, False)]
)
def test_progress_shows_on_long_studies(monkeypatch, capsys, quiet_seconds, progress, shows):
    monkeypatch.setattr(runner, "QUIET_SECONDS", quiet_seconds)
    compare(LP, ["normal", "diag"], progress=progress)
    out, err = capsys.readouterr()
    assert not out
    assert ("[2/2] sparse-20x50, diag: optimal" in err) == ("iteration 1," in err) == shows


def test_j_stays_well_conditioned_and_the_normal_equations_do_not():
    path = conditions(LP.problem)
    assert path.mu[-1] < 1e-6
    assert path.jacobian[-1] < 1e4 and path.normal[-1] < 1e5
    assert path.normal_system[-1] > 1 / path.mu[-1]


def test_the_condition_of_the_normal_system_is_that_of_its_matrix():
    rng = np.random.default_rng(0)
    A, D2 = rng.standard_normal((4, 9)), 10 ** rng.uniform(-2, 2, 9)
    M, I, O = A * D2 @ A.T, np.eye(9), np.zeros((9, 9))
    F = np.block([[O, A.T, I], [0 * A, M, 0 * A], [I, -D2[:, None] * A.T, O]])
    assert normal_conditions(A, D2) == pytest.approx((np.linalg.cond(M), np.linalg.cond(F)))


def test_conditions_take_bounds_and_dependent_rows_but_not_large_problems():
    problem = Problem(
        [[1, 1, 1], [2, 2, 2], [1, -1, 0]], [1, 2, 3], row_lower=[1, 2, -1], row_upper=[1, 2, 0.5], col_upper=1
    )
    assert np.isfinite(conditions(problem).jacobian).all()
    assert len(conditions(Problem([], [1.0])).mu) == 0
    assert len(conditions(INFEASIBLE).mu) <= 100
    with pytest.raises(ValueError, match="3000 at most"):
        conditions(sparse_lp(10, 3001).problem)


def test_performance_ratios():
    ratios = plots.performance_ratios({"a": [1, 6, np.inf, 0, np.nan], "b": [2, 2, 5, 3, np.inf]})
    assert ratios.tolist() == [[1, 3, np.inf, 1, np.inf], [2, 1, 1, 2, np.inf]]
    with pytest.raises(ValueError, match="every solver's cost"):
        plots.performance_ratios({"a": [1], "b": [1, 2]})


@needs_matplotlib
def test_the_plots_show_the_history(study):
    figure = study.plot("lsqr")
    assert [axes.get_title() for axes in figure.axes] == ["=a", "$\\b$ é"]
    steps = [row.lsqr_steps for row in study["=a", "@d"].result.history if row.lsqr_steps and row.precond_time]
    assert list(figure.axes[0].lines[0].get_ydata()) == steps
    assert [text.get_text() for text in study.plot("convergence").legends[0].get_texts()] == ["_n", "@d"]
    assert [line.get_ydata()[-1] for line in study.plot("profile").axes[0].lines] == [1, 1]
    with pytest.raises(ValueError, match="unknown problem"):
        study.plot("lsqr", ["other"])


@needs_matplotlib
def test_a_projection_stands_apart_from_the_preconditioners_steps():
    comparison = compare(sparse_lp(60, 120), "diag", tol=1e-12)
    (run,) = comparison.runs
    *newton, last = (row.lsqr_steps for row in run.result.history)
    assert "purified" in run.result.history[-1].events[-1]
    assert (run.lsqr_steps, run.face_steps) == (pytest.approx(np.mean(newton)), last)
    curve, point = comparison.plot("lsqr").axes[0].lines
    assert (list(curve.get_ydata()), list(point.get_ydata()), point.get_linestyle()) == (newton, [last], "None")


@needs_matplotlib
def test_save_writes_what_there_is_data_for(study, tmp_path):
    written = study.save(tmp_path / "new")
    assert sorted(written) == sorted((tmp_path / "new").iterdir()) and len(written) == 7
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in written[2:])
    assert "lsqr.png" not in [path.name for path in compare(INFEASIBLE, "normal").save(tmp_path)]


def test_the_command_works_without_matplotlib_and_says_so(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(plots, "find_spec", lambda name: None)
    monkeypatch.setattr(command, "DEFAULT_PROBLEMS", [re.sub(r"\d+x\d+", "30x60", p) for p in command.DEFAULT_PROBLEMS])
    monkeypatch.chdir(tmp_path)
    assert main(["study"]) == 0
    out, err = capsys.readouterr()
    assert "block_chol" in out and "sparselp[plot]" in err
    assert sorted(path.name for path in (tmp_path / "sparselp-study").iterdir()) == ["iterations.csv", "runs.csv"]


def test_the_command_takes_files_families_and_settings(tmp_path, capsys):
    sparselp.write(LP.problem, tmp_path / "own.mps")
    words = "-g dense:5x12:condition=10:seed=3 -m lsqr:precond=none -m hughes:pure-newton=none:max_iter=1 --no-plots"
    assert main(["study", str(tmp_path / "own.mps"), *words.split(), "-o", str(tmp_path)]) == 0
    rows = list(csv.DictReader(io.StringIO((tmp_path / "runs.csv").read_text())))
    assert [row["problem"] for row in rows[::2]] == ["own", "dense-5x12-cond10-seed3"]
    assert [row["status"] for row in rows] == ["optimal", "iteration_limit"] * 2
    assert main(["study", "--list"]) == 0 and "slides_ilu" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("-m slide", 2, "did you mean 'slides'"),
        ("-m slides:step", 2, "KEY=VALUE"),
        ("-g sparse", 2, "sparse:400x800"),
        ("-g sparse:5x9:per_rows=2", 2, "did you mean 'per_row'"),
        ("--tol 5", 2, "tol is 5"),
        ("missing.mps", 1, "missing.mps"),
        (".", 1, "holds no"),
    ],
)
def test_the_command_names_mistakes_and_leaves_nothing(words, code, cause, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["study", *words.split()]) == code
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_package_loads_at_first_use_and_without_matplotlib():
    code = "import sys, sparselp; assert 'sparselp.study' not in sys.modules; sparselp.study.compare"
    subprocess.run([sys.executable, "-c", code + "; assert 'matplotlib' not in sys.modules"], check=True)


def test_time_is_drawn_against_the_size_of_each_factor():
    study = compare([precedence_lp(1500, 12_000)], ["whole_factor", "single_factor", "heavy_rows_factor"], tol=1e-8)
    sizes = [run.factor_bytes for run in study.runs]
    assert sizes[0] > sizes[1] > sizes[2] > 0
    marks = study.plot("factor").axes[0].lines
    assert [mark.get_xdata()[0] * 1e6 for mark in marks] == pytest.approx(sizes)
