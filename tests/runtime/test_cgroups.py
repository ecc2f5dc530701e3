import sys
from math import inf

import pytest

from sparselp.runtime import cgroups
from sparselp.runtime.cores import default_threads
from sparselp.runtime.memory import available_bytes

VERSION_1 = "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n0::/"
CONTAINERS = {
    "version 2, limited by an ancestor": (
        "0::/pod/box",
        {
            "pod/cpu.max": "50000 100000",
            "pod/memory.max": 1000,
            "pod/memory.current": 900,
            "pod/memory.stat": "anon 600\nactive_file 100\ninactive_file 200",
            "pod/box/cpu.max": "max 100000",
            "pod/box/memory.max": "max",
            "pod/box/memory.current": 500,
        },
        (0.5, 400),
    ),
    "version 1, with its own group as the root": (
        VERSION_1,
        {
            "cpu/cpu.cfs_quota_us": 25000,
            "cpu/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": 1000,
            "memory/memory.usage_in_bytes": 700,
            "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 50",
        },
        (0.25, 350),
    ),
    "version 1, without limits": (VERSION_1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, (inf, inf)),
    "unreadable": ("nonsense", {}, (inf, inf)),
}


@pytest.mark.parametrize(("membership", "files", "limits"), CONTAINERS.values(), ids=CONTAINERS)
def test_a_containers_limits_are_kept(tmp_path, monkeypatch, membership, files, limits):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "cpu_quota", cgroups.cpu_quota.__wrapped__)
    assert (cgroups.cpu_quota(), cgroups.free_bytes()) == limits
    if inf not in limits and sys.platform == "linux":
        assert (default_threads(), available_bytes()) == (1, limits[1])


@pytest.mark.parametrize("system", ["darwin", "win32"])
def test_free_memory_is_measured_on_other_systems(monkeypatch, system):
    psutil = pytest.importorskip("psutil")
    monkeypatch.setattr(sys, "platform", system)
    assert 0 < available_bytes() < psutil.virtual_memory().total
