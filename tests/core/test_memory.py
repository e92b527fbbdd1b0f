"""The memory check counts what a run really uses, against the limit that really holds."""

import tracemalloc

import numpy as np
import pytest

import nudgepf
from nudgepf.parallel import memory
from support.heat_grid import HeatGrid

REGISTRY = nudgepf.Registry()


def check_against_peak(run):
    """`run` takes the limit on memory."""
    run(np.inf)  # for its imports
    tracemalloc.start()
    run(np.inf)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    run(2 * peak)
    with pytest.raises(nudgepf.NudgepfError, match="GB of memory"):
        run(peak / 2)


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/slurm/job/task", {"slurm/job/task/memory.max": "max", "slurm/job/memory.max": 5000}),
        ("0::/a:b", {"a:b/memory.max": 5000, "memory.max": 9000, "other/memory.max": 1}),
        ("5:cpu:/x\n4:memory:/job/step", {"memory/job/memory.limit_in_bytes": 5000}),
        ("4:memory:/seen/from/outside", {"memory/memory.limit_in_bytes": 5000}),
    ],
)
def test_the_limit_is_the_least_of_the_group_and_its_parents(tmp_path, groups, limits):
    files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert memory.machine_memory(tmp_path) == 5000


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
@pytest.mark.parametrize(
    ("name", "settings", "options"),
    [
        ("bootstrap", {}, {}),
        ("bootstrap", {}, {"smoothing_lag": 8}),
        ("etkf", {}, {"smoothing_lag": 8}),
        ("temper-jitter", {"jitter_move": "langevin", "jitter_steps": 2}, {}),
        ("nudge", {}, {"optimiser": "gauss-newton"}),
        ("guided", {}, {}),
        ("guided", {"share_jacobian": False}, {}),
    ],
)
def test_the_estimate_is_within_a_factor_of_the_measured_peak(monkeypatch, name, settings, options):
    model = REGISTRY.create("model", "sks", cells=400, length=16.0, sensors=40)
    start = 0.1 * nudgepf.Draws(1, 40).normal(1) * np.ones(model.state_size)
    method = REGISTRY.create("filter", name, **settings)
    options |= {"size": 40, "variance": 25.0, "start": start, "registry": REGISTRY}
    times = 0.03 * np.arange(1, 3 + options.get("smoothing_lag", 0))

    def run(limit):
        monkeypatch.setattr(memory, "machine_memory", lambda: limit)
        assimilation = nudgepf.Assimilation(model, method, **options)
        for time in times:
            assimilation.assimilate(time, np.zeros(40))

    check_against_peak(run)


@pytest.mark.parametrize(
    ("name", "settings", "shape", "size"),
    [
        ("local-guided", {}, (20, 20), 5),
        ("local-guided", {"radius": np.inf}, (400,), 5),
        ("local-guided", {"radius": np.inf}, (8,), 300),
        ("letkf", {"radius": np.inf, "rotation": True}, (8,), 300),
        ("local-transport", {"rotation": True}, (8,), 500),
    ],
)
def test_a_local_filter_counts_its_pairs_of_sensors_and_of_members(
    monkeypatch, name, settings, shape, size
):
    model = HeatGrid(shape, gap=1)
    model.observe = np.copy

    def run(limit):
        monkeypatch.setattr(memory, "machine_memory", lambda: limit)
        method = REGISTRY.create("filter", name, **settings)
        assimilation = nudgepf.Assimilation(model, method, size=size, variance=1, registry=REGISTRY)
        assimilation.absorb(1, np.zeros(model.sensor_count))

    check_against_peak(run)
