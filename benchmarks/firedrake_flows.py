"""Two-dimensional flows by the toolkit, against the same schemes in plain Firedrake.

Both sides follow one particle along one path, and must end in the same state. They take turns
window by window, and the median ratio of their processor times is reported.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

from benchmarks.harness import FIREDRAKE_PYTHON, Row, run_together, show

CHILD = FIREDRAKE_PYTHON, "-m", "benchmarks.firedrake_flows"
ROWS = {
    "euler": ("Three-stage Euler at 64², forward, against plain Firedrake", 1.1, 0.5),
    "vorticity": ("Vorticity at 128², forward, against plain Firedrake", 1, 0.5),
    "gradient": ("Vorticity at 128², value and gradient, against plain pyadjoint", 0.8, 0.4),
}


def measure() -> list[Row]:
    rows = []
    for name, (title, must, goal) in ROWS.items():
        ((ratio, ours, plain),) = run_together([*CHILD, name])
        detail = f"{ours * 1e3:.1f} ms against {plain * 1e3:.1f} ms a step"
        rows.append(Row(title, ratio, "×", must, goal, detail))
    return rows


def race(ours: Callable[[Any], Any], plain: Callable[[Any], Any], windows: Any) -> list[float]:
    """The ratio, and each side's seconds for a step. The first window only warms them up."""
    import numpy as np

    seconds = []
    for noise in windows:
        began = time.process_time()
        found = ours(noise)
        between = time.process_time()
        expected = plain(noise)
        seconds.append([between - began, time.process_time() - between])
        slack = 1e-7 * np.abs(expected).max()
        np.testing.assert_allclose(found, expected, rtol=0, atol=slack, equal_nan=False)
    per_step = np.array(seconds[1:]) / windows.shape[1]
    return [np.median(per_step[:, 0] / per_step[:, 1]), *np.median(per_step, axis=0)]


def euler() -> list[float]:
    import nudgepf
    from benchmarks.plain_firedrake_flows import PlainEuler
    from examples.firedrake_euler import EulerParameters, euler

    p = EulerParameters(cells=64, dt=0.004, stir=0.05)
    model, plain = euler(p), PlainEuler(p.cells, p.dt, p.drag, p.stir, p.length)
    return forward(model, plain, nudgepf.Draws(1, 1), windows=30, steps=5)


def vorticity() -> list[float]:
    import nudgepf
    from benchmarks.plain_firedrake_flows import PlainVorticity

    model = nudgepf.create("model", "vorticity-firedrake", cells=128)
    return forward(model, PlainVorticity(128), nudgepf.Draws(1, 1), windows=16, steps=3)


def forward(model: Any, plain: Any, draws: Any, windows: int, steps: int) -> list[float]:
    state = model.sample_prior(draws)
    plain.start(model.entries(state)[0])

    def ours(noise: Any) -> Any:
        state[:] = model.advance(state, noise[None])
        return model.entries(state)[0]

    noises = draws.normal(windows, steps, model.noise_size)[0]
    return race(ours, lambda noise: plain.window(model.noise.entries(noise)), noises)


def gradient() -> list[float]:
    """Of the misfit at the sensors, in three steps' noise, from one start as in a filter."""
    import numpy as np

    import nudgepf
    from benchmarks.plain_firedrake_flows import TapedVorticity

    model, draws = nudgepf.create("model", "vorticity-firedrake", cells=128), nudgepf.Draws(1, 1)
    state, steps = model.sample_prior(draws), 3
    plain = TapedVorticity(128, model.entries(state)[0], steps, model.sensor_coordinates)

    def ours(noise: Any) -> Any:
        window = model.linearise(state, noise[None])
        return window.pull_back(window.observed[:, None])[0]

    def taped(noise: Any) -> Any:
        return model.noise.pull_back(np.array([plain.gradient(model.noise.entries(noise))]))

    return race(ours, taped, draws.normal(5, steps, model.noise_size)[0])


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(globals()[sys.argv[1]]()))
    else:
        show(measure())
