"""One LP on local Dask workers of one thread each, beside a lone solve: time, peak memory and traffic. Linux only.

    python -m benchmarks.cluster blocks-96x2500 --workers 0 2 4
    python -m benchmarks.cluster path/to/model.mps --rounds 3

No workers means the lone solve. Each line comes from fresh processes. Starting them, loading the model and loading
the kernels do not count towards the time; the peaks are of the whole processes, from after the model is loaded.
"""

import io
import multiprocessing
import re
import tempfile
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from time import perf_counter

import sparselp
from tests.batch.cluster import local_cluster
from tests.cluster.models import blocks
from tests.oracle import kkt_error

LINKS = 100
HEADER = "workers  status   iterations  seconds  KKT error          objective  client MB  worker MB  MB per iteration"


def load(model):
    """A file, or `blocks-COUNTxROWS`."""
    if size := re.fullmatch(r"blocks-(\d+)x(\d+)", model):
        return blocks(int(size[1]), int(size[2]), LINKS)[0]
    return sparselp.read(model)


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def measure(model, workers, arguments):
    with (
        tempfile.TemporaryDirectory() as folder,
        local_cluster(folder, workers) if workers else nullcontext() as client,
    ):
        options = {"cluster": client, "threads": arguments.threads, "verbose": arguments.verbose}
        sparselp.solve(blocks(12, 400)[0], **options | {"verbose": False})
        problem, times = load(model), []
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        for _ in range(arguments.rounds):
            log, start = io.StringIO(), perf_counter()
            result = sparselp.solve(problem, log=log, **options)
            times.append(perf_counter() - start)
        own, theirs = peak_megabytes(), max(client.run(peak_megabytes).values()) if client else 0
    amounts = re.findall(r"([\d.e+-]+) ([MG])B (?:sent|received)", log.getvalue())
    traffic = sum(float(number) * (1000 if prefix == "G" else 1) for number, prefix in amounts) / result.iterations
    return (
        f"{workers:7}  {result.status:8} {result.iterations:10} {min(times):8.2f} {kkt_error(problem, result):10.1e} "
        f"{result.objective:18.10e} {own:10.0f} {theirs:10.0f} {traffic:17.2f}"
    )


def main():
    parser = ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("models", nargs="+", help="files, or blocks-COUNTxROWS")
    parser.add_argument("--workers", type=int, nargs="+", default=[0, 2])
    parser.add_argument("--threads", type=int, default=2, help="of the lone solve, and of the client")
    parser.add_argument("--rounds", type=int, default=1, help="report the fastest of so many solves")
    parser.add_argument("--verbose", action="store_true")
    arguments = parser.parse_args()
    for model in arguments.models:
        print(f"{model}\n{HEADER}", flush=True)
        for workers in arguments.workers:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                print(fresh.submit(measure, model, workers, arguments).result(), flush=True)


if __name__ == "__main__":
    main()
