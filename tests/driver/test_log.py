import io
import logging
import re

import pytest

from sparselp import solve
from tests.oracle import planted

LP = planted(10, 20)[:3]


def assert_is_a_log(text, result):
    lines = text.splitlines()
    assert lines[0].startswith("Problem:   10 rows, 20 columns")
    assert lines[1].startswith("Presolved:")
    assert [int(line.split()[0]) for line in lines if line[:5].strip().isdigit()] == [*range(1, result.iterations + 1)]


def test_a_stream_gets_the_log_and_the_terminal_does_not(capsys):
    result = solve(*LP, log=(stream := io.StringIO()))
    assert_is_a_log(stream.getvalue(), result)
    assert capsys.readouterr().out == ""


def test_the_last_line_says_where_the_time_went():
    result = solve(*LP, log=(stream := io.StringIO()), vertex=True)
    total, parts = re.fullmatch(r"Time: +(\S+) s \((.*)\)", stream.getvalue().splitlines()[-1]).groups()
    seconds = {phase: float(spent) for phase, spent in map(str.split, parts.split(", "))}
    assert list(seconds) == ["presolve", "analysis", "factors", "directions", "pivots", "other"]
    assert total == f"{result.time:.3f}"
    assert sum(seconds.values()) == pytest.approx(result.time, abs=5e-3)


def test_a_file_is_appended_to(tmp_path, capsys):
    (path := tmp_path / "solve.log").write_text("earlier\n")
    result = solve(*LP, log=path, verbose=True)
    assert_is_a_log(printed := capsys.readouterr().out, result)
    assert path.read_text() == "earlier\n" + printed


def test_a_logger(caplog):
    with caplog.at_level(logging.INFO):
        result = solve(*LP, log=logging.getLogger("mine"))
    assert_is_a_log("\n".join(caplog.messages), result)


def test_anything_else_is_refused():
    with pytest.raises(ValueError, match="text stream, a path or a logging"):
        solve(*LP, log=True)
