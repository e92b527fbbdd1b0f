"""What all ranks must share comes from the first, however another's arithmetic differs."""

import threading

import numpy as np
import pytest
import scipy.optimize

import nudgepf
from nudgepf.assimilating import assimilation
from nudgepf.testing.thread_team import on_two_ranks
from support.kalman import MATRIX

SIZE = 30
RANK = threading.local()


def spoil(monkeypatch, owner, name, change):
    """On the second rank alone."""
    right = getattr(owner, name)

    def spoilt(*arguments, **options):
        result = right(*arguments, **options)
        return change(result) if RANK.team.rows.start else result

    monkeypatch.setattr(owner, name, spoilt)


@pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")
@pytest.mark.parametrize("variance", [0.1, 1e-4])
@pytest.mark.parametrize("method", ["bootstrap", "temper-jitter", "nudge", "guided", "etkf"])
def test_the_second_rank_follows_the_first(monkeypatch, method, variance):
    registry = nudgepf.Registry()
    model = registry.create("model", "linear-sde", **MATRIX)
    resampler = registry.create("resampler", "systematic")
    monkeypatch.setattr(assimilation, "team_for", lambda *_: RANK.team)
    spoil(monkeypatch, np.linalg, "svd", lambda usv: (-usv[0], usv[1], -usv[2]))
    spoil(monkeypatch, scipy.optimize, "brentq", lambda root: root - 0.1)
    spoil(monkeypatch, type(resampler), "__call__", lambda ancestors: ancestors // 2)
    spoil(monkeypatch, nudgepf.Weights, "times", lambda _: nudgepf.Weights.equal(SIZE))

    def run(team):
        RANK.team = team
        options = {"variance": variance, "resampler": resampler, "registry": registry}
        run = nudgepf.Assimilation(model, method, size=SIZE, **options)
        *_, last = run.iterate([0, 0.2], [[0.7, -0.4], [0.2, 0.1]])
        return [*last.mean, last.log_evidence, last.ess, *last.record.values()]

    expected = run(nudgepf.Team(SIZE))
    for found in on_two_ranks(SIZE, run):
        np.testing.assert_array_equal(found, expected)
