"""Dask workers on this machine, which listen only on the loopback address."""

from contextlib import contextmanager

import pytest


@contextmanager
def local_cluster(folder, workers=2):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # Even without a dashboard the scheduler serves a health page, by default on a fixed port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, scheduler_kwargs=scheduler, local_directory=folder, **loopback
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert cluster.scheduler.http_server.address == "127.0.0.1"
        yield client
