"""The sks kernel's promises: batches, threads, instruction sets, failures and bad arrays."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nudgepf
from nudgepf_sks.binding import CHOICE_VARIABLE, chosen_threads, supported_instructions

COUNT = 21


def sks(**parameters):
    return nudgepf.create("model", "sks", **parameters)


@pytest.fixture(params=supported_instructions())
def model(request, monkeypatch):
    monkeypatch.setenv(CHOICE_VARIABLE, request.param)
    return sks()


@pytest.fixture(scope="module")
def batch():
    """Easy and hard particles mixed, so that neighbouring lanes need different iterations."""
    random = np.random.default_rng(0)
    state = sks().sample_prior(nudgepf.Draws(0, COUNT))
    state *= random.choice([0.0, 0.01, 1.0, 3.0], size=(COUNT, 1))
    state += random.choice([0.0, 10.0, -40.0], size=(COUNT, 1))
    arrays = state, random.normal(size=(COUNT, 4, 100)), random.normal(size=(COUNT, 6, 10))
    for array in arrays:
        array.flags.writeable = False
    return arrays


def results(model, state, noise, cotangents):
    """Everything that the model gives, with a row for each particle."""
    found = model.linearise(state, noise)
    gradients = found.pull_back(cotangents).reshape(len(state), -1)
    return np.hstack([found.state, found.observed, gradients])


def test_a_particle_ignores_its_lane_and_its_batch(model, batch):
    whole = results(model, *batch)
    assert np.isfinite(whole).all()
    random = np.random.default_rng(1)
    subsets = [[index] for index in range(COUNT)]
    subsets += [random.permutation(COUNT)[:size] for size in (2, 7, 8, 9, COUNT)]
    for rows in subsets:
        assert_array_equal(results(model, *(array[rows] for array in batch)), whole[rows])


def test_a_window_is_its_steps_and_linearise_is_advance(model, batch):
    state, noise, _ = batch
    end, stepped = model.advance(state, noise), state
    for step in range(noise.shape[1]):
        stepped = model.advance(stepped, noise[:, step : step + 1])
    found = model.linearise(state, noise)
    assert_array_equal(stepped, end)
    assert_array_equal(found.state, end)
    assert_array_equal(found.observed, model.observe(end))


def test_instruction_sets_agree(model, batch, monkeypatch):
    monkeypatch.setenv(CHOICE_VARIABLE, "portable")
    np.testing.assert_allclose(results(model, *batch), results(sks(), *batch), rtol=0, atol=1e-9)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv(CHOICE_VARIABLE, "mmx")
    with pytest.raises(nudgepf.NudgepfError, match=r"choose from: .*portable"):
        sks()


def test_the_thread_count_changes_nothing(batch, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = results(sks(), *batch)
    for threads in ("2", "3", "16"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        for _ in range(20):
            assert_array_equal(results(sks(), *batch), alone)


def test_python_threads_may_share_a_model(batch, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    model = sks()
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: results(model, *batch), range(60)))
    for each in found:
        assert_array_equal(each, results(model, *batch))


@pytest.mark.parametrize(("setting", "threads"), [("3", 3), ("5,2", 5), ("", 7), ("0", 7)])
def test_omp_num_threads_overrides_the_core_count(setting, threads, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(7), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert chosen_threads() == threads


FORKING = """
import os, numpy as np, nudgepf
model, arguments = nudgepf.create("model", "sks"), (np.ones((40, 200)), np.ones((40, 2, 100)))
def threads_started():
    before = len(os.listdir("/proc/self/task"))
    assert np.isfinite(model.advance(*arguments)).all()
    return len(os.listdir("/proc/self/task")) - before
print(threads_started(), threads_started(), flush=True)
if os.fork():
    os.wait()
else:
    print(threads_started())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
@pytest.mark.parametrize(("threads", "started"), [("1", "0 0 0"), ("3", "2 0 2")])
def test_workers_start_once_and_again_after_a_fork(threads, started):
    environment = os.environ | {"OMP_NUM_THREADS": threads}
    command = [sys.executable, "-c", FORKING]
    output = subprocess.check_output(command, env=environment, text=True, timeout=60)
    assert output.split() == started.split()


def test_a_failure_is_all_nan_and_spares_the_others(model, batch):
    state, noise, cotangents = (array.copy() for array in batch)
    state[0, 17], state[3, 0], state[9] = np.nan, np.inf, 1e200
    noise[4, 1, 99], noise[20, 3, 0] = np.nan, -np.inf
    state[10] = 1e6 * np.random.default_rng(2).normal(size=200)  # Newton wanders, but stays finite
    failed = np.isin(np.arange(COUNT), [0, 3, 4, 9, 10, 20])
    found = results(model, state, noise, cotangents)
    assert np.isnan(found[failed]).all()
    assert_array_equal(found[~failed], results(model, *batch)[~failed])


def test_pull_back_takes_any_number_of_sweeps_at_any_time(model, batch):
    state, noise, cotangents = batch
    found = model.linearise(state, noise)
    together = found.pull_back(cotangents)
    found.state[:] = 0
    results(model, state + 1, noise, cotangents)
    assert_array_equal(found.pull_back(cotangents), together)
    for first in range(7):
        fewer = found.pull_back(cotangents[:, first:])
        np.testing.assert_allclose(fewer, together[:, first:], rtol=0, atol=1e-11)


@pytest.mark.parametrize("cells", [1, 100])
@pytest.mark.parametrize(("count", "steps"), [(0, 2), (3, 0)])
def test_no_particles_or_no_steps(cells, count, steps):
    state = np.random.default_rng(3).normal(size=(count, 2 * cells))
    found = sks(cells=cells).linearise(state, np.zeros((count, steps, cells)))
    assert_array_equal(found.state, state)
    assert found.observed.shape == (count, 10)
    assert found.pull_back(np.ones((count, 2, 10))).shape == (count, 2, steps, cells)


def misaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "recast",
    [
        np.asfortranarray,
        misaligned,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: np.broadcast_to(array[0], array.shape),
        lambda array: array.astype(np.float32),
        lambda array: array.astype(">f8"),
        lambda array: array.astype(int),
    ],
)
def test_any_layout_of_real_numbers_is_taken(recast, batch):
    odd = [recast(array) for array in batch]
    plain = [np.array(array.tolist(), dtype=float) for array in odd]
    assert_array_equal(results(sks(), *odd), results(sks(), *plain))


@pytest.mark.parametrize(
    ("state", "noise", "cotangents", "named"),
    [
        ((200,), (1, 5, 100), (1, 1, 10), "state"),
        ((2, 199), (2, 5, 100), (2, 1, 10), "state"),
        ((2, 200), (2, 100), (2, 1, 10), "noise"),
        ((2, 200), (1, 5, 100), (2, 1, 10), "noise"),
        ((2, 200), (2, 5, 99), (2, 1, 10), "noise"),
        ((2, 200), (2, 5, 100), (2, 10), "cotangents"),
        ((2, 200), (2, 5, 100), (3, 1, 10), "cotangents"),
        ((2, 200), (2, 5, 100), (2, 1, 9), "cotangents"),
    ],
)
def test_a_wrong_shape_is_named(state, noise, cotangents, named):
    with pytest.raises(nudgepf.NudgepfError, match=f"{named} has shape"):
        results(sks(), np.zeros(state), np.zeros(noise), np.zeros(cotangents))


def test_observe_checks_its_state():
    with pytest.raises(nudgepf.NudgepfError, match=r"should be \(particles, 200\)"):
        sks().observe(np.zeros((2, 100)))
    with pytest.raises(nudgepf.NudgepfError, match="real numbers"):
        sks().observe(np.zeros((2, 200), dtype=complex))
