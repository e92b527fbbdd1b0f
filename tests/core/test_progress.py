"""An assimilation's progress is one value: it can be copied, pickled and looked ahead from."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import nudgepf
from nudgepf import Assimilation, Inputs, NudgepfError

REGISTRY = nudgepf.Registry()


def started(name="temper-jitter", **options):
    model = REGISTRY.create("model", "linear-sde", drift=[1.0, 0.2])
    run = Assimilation(model, name, size=30, variance=0.1, registry=REGISTRY, **options)
    run.assimilate(0.2, [0.1, 0.3])
    return run


def next_state(run):
    return run.assimilate(0.5, [0.4, -0.2]).ensemble.state


@pytest.mark.parametrize("name", ["bootstrap", "temper-jitter", "nudge", "guided", "etkf"])
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))]
)
def test_a_copy_goes_on_alone_to_the_same_bits(name, clone):
    run = started(name, smoothing_lag=1)
    twin = clone(run)
    expected = next_state(twin)
    assert run.time == 0.2
    assert (next_state(run) == expected).all()


def walk(state, noise):
    return state + noise


def test_a_step_function_can_be_pickled_with_its_run():
    model = nudgepf.model_from_step(walk, dt=1, state_size=1)
    run = Assimilation(model, "bootstrap", size=50, variance=1.0, start=[0.0])
    assert pickle.loads(pickle.dumps(run)).absorb(1, 0.5) == run.absorb(1, 0.5)


def test_looking_ahead_gives_the_forecast_and_leaves_the_run_as_it_was():
    run = started()
    assert (run.look_ahead(3.0).mean == started().forecast(3.0).mean).all()
    assert (next_state(run) == next_state(started())).all()


def test_looking_ahead_calls_no_hook():
    seen, registry = [], nudgepf.Registry()

    class Watcher:
        @nudgepf.hookimpl
        def nudgepf_after_window(self, analysis):
            seen.append(analysis.time)

    registry.register(Watcher(), "watcher")
    model = registry.create("model", "linear-sde")
    run = Assimilation(model, "etkf", size=5, variance=1.0, registry=registry)
    run.look_ahead(1.0)
    run.forecast(2.0)
    assert seen == [2.0]


def test_absorbing_moves_on_as_assimilating_does():
    run, full = started(), started().assimilate(0.5, [0.4, -0.2])
    assert run.absorb(0.5, [0.4, -0.2]) == full.log_evidence
    assert (run.ensemble.state == full.ensemble.state).all()


@pytest.mark.parametrize("dtype", [float, "Float64"])
def test_a_pandas_table_goes_by_its_rows(dtype):
    rows = [[0.4, np.nan], [0.1, 0.2], [0.0, 0.3]]
    table = pd.DataFrame(rows, index=[0.3, 0.5, 0.6], columns=["a", "b"]).astype(dtype)
    expected = [each.log_evidence for each in started().iterate([0.3, 0.5, 0.6], rows)]
    for arguments in ([table], [table.index, table]):
        assert [each.log_evidence for each in started().iterate(*arguments)] == expected


@pytest.mark.parametrize(
    "wrong",
    [
        {"variance": "a"},
        {"variance": [[1.0], [1.0, 2.0]]},
        {"variance": [[1.0, 2.0], [2.0, 1.0]]},
        {"start": "a"},
        {"filter": 3},
        {"filter": nudgepf.Filter},
        {"resampler": 3},
        {"model": None},
        {"registry": "all"},
        {"comm": 2},
        {"inputs": {"rain": [1]}},
        {"inputs": Inputs([0], {"rain": [1]})},
        {"hold_out": [2]},
        {"quantiles": [5, 95]},
        {"reject_beyond": "far"},
        {"relative_sd": -0.1},
        {"relative_sd": np.array([0.1, 0.2])},
        {"hold_out": [False, True]},
        {"smoothing_lag": -1},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_argument_is_our_error(wrong):
    model = REGISTRY.create("model", "linear-sde", drift=[1.0, 0.2])
    given = {"model": model, "filter": "etkf", "size": 5, "variance": 1.0, "registry": REGISTRY}
    with pytest.raises(NudgepfError):
        Assimilation(**given | wrong).forecast(1.0)
