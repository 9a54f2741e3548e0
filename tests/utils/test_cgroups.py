import math

import pytest

from gpu_infoclust.utils import cgroups, memory, threads

V2 = {
    "slurm/memory.max": "3000\n",
    "slurm/memory.current": "2500\n",
    "slurm/memory.stat": "anon 2000\nactive_file 100\ninactive_file 400\n",
    "slurm/cpu.max": "250000 100000\n",
    "slurm/job/step/memory.max": "max\n",
    "slurm/job/step/cpu.max": "max 100000\n",
    "slurm/job/memory.max": "2000\n",
}
V1 = {
    "memory/slurm/memory.limit_in_bytes": "3000\n",
    "memory/slurm/memory.usage_in_bytes": "2500\n",
    "memory/slurm/memory.stat": "active_file 0\ntotal_active_file 100\ntotal_inactive_file 400\n",
    "cpu,cpuacct/cpu.cfs_quota_us": "250000\n",
    "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
    "cpu,cpuacct/slurm/cpu.cfs_quota_us": "-1\n",
    "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000\n",
}


@pytest.mark.parametrize(
    ("membership", "files"),
    [("0::/slurm/job/step\n", V2), ("4:memory:/slurm/job\n3:cpu,cpuacct:/slurm/job\n", V1)],
)
def test_the_tightest_of_the_nested_limits_holds(tmp_path, monkeypatch, membership, files):
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    assert cgroups.free_memory() == cgroups.cpu_quota() == math.inf
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (memory.available(), cgroups.cpu_quota()) == (1000, 2.5)
    monkeypatch.setattr(threads, "_quota", cgroups.cpu_quota)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 64)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert threads.thread_count() == 3
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert threads.thread_count() == 64
