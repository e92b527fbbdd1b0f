"""Arguments of `run` and `compare` that cannot be meant."""

import pytest

import nudgepf
from nudgepf import NudgepfError
from support.commands import fails

WRONG = [
    ("experiment", None),
    ("experiment", b"nile"),
    ("experiment", {1: 2}),
    ("settings", "ensemble.size=3"),
    ("settings", {3: 4}),
    ("out", 5),
    ("resume", "no"),
    ("overwrite", "false"),
    ("comm", 4),
    ("ranks_per_particle", "2"),
    ("ranks_per_particle", 1.5),
    ("registry", nudgepf.Registry),
]


@pytest.mark.parametrize(("name", "value"), [*WRONG, ("on_window", "print")])
def test_run_names_the_argument(here, name, value):
    with pytest.raises(NudgepfError, match=f"`{name}` is"):
        nudgepf.run(**{"experiment": "nile", "out": "o", name: value})
    assert not list(here.iterdir())


@pytest.mark.parametrize(("name", "value"), [*WRONG, ("filters", None), ("seeds", 2.0)])
def test_compare_names_the_argument(name, value):
    with pytest.raises(NudgepfError, match=f"`{name}` is"):
        nudgepf.compare(**{"experiment": "nile", "filters": "etkf", name: value})


def test_an_absurd_number_of_seeds_is_refused(here):
    output = fails("compare", "nile", "--filters", "etkf", "--seeds", 10**9, "--out", "o")
    assert "--seeds is 1,000,000,000, and the limit is 100,000" in output
    assert not list(here.iterdir())


def test_accepting_a_change_needs_a_run_to_resume(here):
    assert "only with --resume" in fails("run", "nile", "--accept-model-change")
