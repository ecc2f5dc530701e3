import pytest

from tests.batch.cluster import local_cluster


@pytest.fixture(scope="package")
def client(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as client:
        yield client
