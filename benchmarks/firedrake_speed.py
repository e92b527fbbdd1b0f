"""The toolkit's step and gradient, against the same scheme in plain Firedrake."""

import json
import sys

from benchmarks.harness import FIREDRAKE_PYTHON, Row, best_times, run_together, show


def measure() -> list[Row]:
    ((plain, forward, gradient),) = run_together(
        [FIREDRAKE_PYTHON, "-m", "benchmarks.firedrake_speed", "child"]
    )
    return [
        Row(
            "`sks-firedrake` step against plain Firedrake",
            forward / plain,
            "×",
            must=1.2,
            goal=0.5,
            detail=f"{forward * 1e3:.2f} ms against {plain * 1e3:.2f} ms for five steps",
        ),
        Row(
            "`sks-firedrake` value and gradient against a plain forward window",
            gradient / plain,
            "×",
            must=6,
            goal=2.5,
            detail=f"{gradient * 1e3:.2f} ms against {plain * 1e3:.2f} ms",
        ),
    ]


def window_seconds() -> list[float]:
    """One particle's window: plain, by the toolkit, and by the toolkit with its gradient."""
    import numpy as np

    import nudgepf
    from benchmarks.plain_firedrake import WINDOW, PlainScheme

    plain, model = PlainScheme(), nudgepf.create("model", "sks-firedrake", **WINDOW["model"])
    start, noise, reading = (np.array([WINDOW[key]]) for key in ("start", "noise", "y"))

    def gradient() -> nudgepf.Array:
        window = model.linearise(start, noise)
        return window.pull_back((window.observed - reading)[:, None] / WINDOW["variance"])

    np.testing.assert_allclose(gradient()[0, 0], WINDOW["gradient"], rtol=0, atol=1e-8)
    return best_times(
        lambda: plain.window(start[0], noise[0]),
        lambda: model.advance(start, noise),
        gradient,
        rounds=100,
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(window_seconds()))
    else:
        show(measure())
