"""The first call of a kernel: the clock, Ctrl-C, the progress line and the pool."""

import os
import threading
from contextlib import suppress

import pytest

from sparselp.runtime import pool
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.cores import default_threads
from sparselp.runtime.jit import kernel
from sparselp.runtime.threads import Team
from tests.runtime.hosts import run, start

posix = pytest.mark.skipif(os.name != "posix", reason="signals and terminals")
cores = pytest.mark.skipif(default_threads() < 2, reason="a pool needs a second core")

# A plan of one stage: the kernel of `use()`, one that no longer exists, and `product`.
STAGE = """
import numba, numpy as np
from sparselp.linalg.sparse import multiply
from sparselp.runtime import cache, plan
from sparselp.runtime.pool import pool
from sparselp.runtime.signatures import Variant

operands = from_scipy([[2.0]]), np.ones(1), np.zeros(1)
product = Variant.of(multiply.py_func, list(map(numba.typeof, operands)))
plan.stages = lambda: [[product._replace(name="_transpose"), product._replace(name="gone"), product]]

def until(condition):
    deadline = time.monotonic() + 500
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)

def finish():
    multiply(*operands)
    assert operands[2][0] == 2
    print("here" if "multiply" in compiled else "there")

print("host", end=" ")
use()
"""


@pytest.mark.parametrize("on_a_worker", [False, True])
def test_the_clock_stands_still_while_a_kernel_compiles(monkeypatch, on_a_worker):
    now, begun, double = [0.0], threading.Event(), kernel(lambda x: 2 * x)
    monkeypatch.setattr("sparselp.runtime.clock.perf_counter", lambda: now[0])

    def slowly(code, add=double.add_overload):
        now[0] += 1000
        begun.set()
        add(code)

    double.add_overload = slowly
    clock, team = Clock(5.0), Team(1 + on_a_worker)
    now[0] += 4
    assert team.run([lambda: on_a_worker and begun.wait(300), lambda: double(2)])[1] == 4
    team.close()
    assert (now[0], clock.elapsed()) == (1004, pytest.approx(4))
    now[0] += 2
    with pytest.raises(OutOfTime):
        clock.check()


@posix
def test_ctrl_c_inside_llvm_reaches_the_program_and_breaks_nothing(tmp_path):
    code = """
    import gc
    from numba.core.codegen import JITCodeLibrary
    from numba.core.registry import cpu_target
    import sparselp

    def pressed(module, code):
        if compiled and not presses:
            presses.append(signal.raise_signal(signal.SIGINT))
        JITCodeLibrary._object_compiled_hook(module, code)

    presses = []
    cpu_target.target_context.codegen()._engine.set_object_cache(pressed, JITCodeLibrary._object_getbuffer_hook)
    sparselp.runtime.interrupts.SHORT_SOLVE_SECONDS = 1e3  # however busy the machine is
    try:
        sparselp.solve([[1, 1], [1, -1]], [2, 0], [1, 2], presolve=False)
    except KeyboardInterrupt:
        use()
        print(len(presses), gc.isenabled(), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    """
    assert run(tmp_path, code) == "1 True True"


def test_a_host_that_disables_the_jit_can_call_kernels_and_keeps_its_own_functions_plain(tmp_path):
    code = """
    import numba, numpy as np
    from sparselp.runtime import jobs

    use()
    jobs.close_job(jobs.new_board())  # with pointers and atomic operations
    print(numba.njit(use) is use, "close_job" in compiled)
    """
    assert run(tmp_path, code, NUMBA_DISABLE_JIT=1) == "True True"


@posix
def test_a_terminal_sees_progress_and_is_left_clean(tmp_path):
    ours, theirs = os.openpty()
    start(tmp_path, "use()", stderr=theirs).communicate()
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while more := terminal.read(1000):
            shown += more
    line, wipe, rest = shown.decode().split("\r")
    assert line.startswith("sparselp: compiling kernel 1 of ")
    assert (wipe, rest) == (" " * len(line), "")


@cores
def test_the_pool_compiles_ahead_without_running_the_host_and_then_leaves(tmp_path):
    code = """
until(lambda: product in pool._under_way or any(cache.files(product)))
finish()
until(lambda: not pool._workers)
"""
    assert run(tmp_path, STAGE + code, NUMBA_NUM_THREADS=2) == "host there"


@cores
def test_the_host_compiles_what_a_dead_worker_had_begun(tmp_path):
    code = """
until(lambda: product in pool._under_way)
for worker in list(pool._workers):
    worker.kill()
finish()
"""
    assert run(tmp_path, STAGE + code, NUMBA_NUM_THREADS=2) in ("host here", "host there")


@posix
@cores
def test_a_forked_daemon_neither_waits_for_its_parents_pool_nor_has_a_second(tmp_path):
    code = """
import multiprocessing, warnings

def child():
    assert not pool._under_way and not pool._workers
    pool.expect([product._replace(name="other")])
    until(lambda: not pool._threads[0].is_alive())
    assert pool._queue  # the slot was taken
    finish()

warnings.simplefilter("ignore")
until(lambda: product in pool._under_way)
sys.stdout.flush()
for worker in list(pool._workers):
    worker.send_signal(signal.SIGSTOP)
daemon = multiprocessing.get_context("fork").Process(target=child, daemon=True)
daemon.start()
daemon.join()
"""
    assert run(tmp_path, STAGE + code, NUMBA_NUM_THREADS=2) in ("host here", "host there")


@pytest.mark.parametrize(("name", "value"), [("frozen", True), ("executable", "/usr/bin/uwsgi"), ("executable", None)])
def test_no_pool_where_the_executable_is_the_host_itself(monkeypatch, name, value):
    monkeypatch.setattr(pool, "default_threads", lambda: 4)
    monkeypatch.setattr(pool, "available_bytes", lambda: 2.5 * pool.WORKER_BYTES)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 4)
    assert pool._max_workers() == 2
    monkeypatch.setattr(f"sys.{name}", value, raising=False)
    assert pool._max_workers() == 0
