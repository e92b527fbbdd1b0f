"""The fast path and Firedrake's public calls give the same answers."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from nudgepf_firedrake import kernels
from support import spdes
from support.spdes import build, inputs


def answers(model):
    window = model.linearise(*inputs(model, count=1, steps=2), 0.3)
    pulled = window.pull_back(np.eye(model.sensor_count)[None])
    return np.hstack([window.state.ravel(), window.observed.ravel(), pulled.ravel()])


@pytest.mark.filterwarnings("error::nudgepf.NudgepfWarning")
@pytest.mark.parametrize("spde", [spdes.burgers, spdes.channel, spdes.transport, spdes.staged])
def test_public_calls_alone_give_the_same_answers(spde, monkeypatch):
    fast = answers(build(spde))
    assert kernels.enabled()
    monkeypatch.setenv("NUDGEPF_FIREDRAKE_FAST", "0")
    monkeypatch.delattr(kernels, "_assembler")
    assert_allclose(answers(build(spde)), fast, atol=1e-11, equal_nan=False)


def gone(name):
    raise ModuleNotFoundError(name)


@pytest.mark.parametrize(
    ("name", "changed"), [("import_module", gone), ("_adder", lambda *_: lambda: None)]
)
def test_internals_that_are_gone_or_changed_are_noticed(name, changed, monkeypatch):
    expected = answers(build(spdes.heat))
    monkeypatch.setattr(kernels, "_failed", False)
    monkeypatch.setattr(kernels, name, changed)
    with pytest.warns(nudgepf.NudgepfWarning, match="fd.assemble") as said:
        assert_allclose(answers(build(spdes.heat)), expected, atol=1e-13, equal_nan=False)
    assert len(said) == 1


def test_no_other_module_imports_the_internals():
    internals = re.compile(r"(import|from) (pyop2|tsfc|firedrake\.assemble)|fd\.op2|get_assembler")
    modules = Path(kernels.__file__).parent.glob("*.py")
    assert [path.name for path in modules if internals.search(path.read_text())] == ["kernels.py"]
