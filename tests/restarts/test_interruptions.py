"""Real signals, real kills and real write failures."""

import random
import resource
import signal
import time
from pathlib import Path

import pytest

from support.commands import (
    assert_same_results,
    fails,
    finish,
    settings,
    start,
    succeeds,
    wait_until,
)

WINDOWS = 400
EXPERIMENT = f"""
[model]
name = "linear-sde"
prior_mean = [0, 1, 2]
[ensemble]
size = 3001
[observations]
variance = 1.0
[twin]
windows = {WINDOWS}
[filter]
name = "bootstrap"
[output]
snapshot_every = 70
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "e.toml").write_text(EXPERIMENT)
    succeeds("run", folder / "e.toml", "--out", folder)
    return folder


@pytest.fixture
def run(unbroken, here):
    return "run", unbroken / "e.toml", "--out", "o", "--resume"


def last_checkpoint():
    names = Path("o/checkpoints").glob("checkpoint-*.npz")
    return max((int(path.stem.split("-")[1]) for path in names), default=0)


def frozen_if(condition, process):
    if condition():
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.05)
        if condition():
            return True
        process.send_signal(signal.SIGCONT)
    return False


def test_kills_at_any_moment_lose_nothing(run, unbroken):
    pauses = random.Random(0)
    for _ in range(4):
        done, process = last_checkpoint(), start(*run, "--set", "checkpoint.every=1")
        wait_until(lambda done=done: last_checkpoint() > done + 3, process)
        time.sleep(pauses.uniform(0, 0.01))
        process.kill()
        assert finish(process)[0] == -signal.SIGKILL
    assert 0 < last_checkpoint() < WINDOWS
    succeeds(*run)
    assert_same_results("o", unbroken)


@pytest.mark.parametrize("half_written", ["checkpoints/checkpoint-*.partial", "results.nc.partial"])
def test_a_kill_in_the_middle_of_a_write_loses_nothing(run, unbroken, half_written):
    def in_a_write():
        return last_checkpoint() and any(Path("o").glob(half_written))

    # On a busy machine the write may be over before the kill lands, so try until one does.
    for _ in range(20):
        process = start(*run, "--set", "checkpoint.every=2")
        while process.poll() is None and not frozen_if(in_a_write, process):
            time.sleep(0.0002)
        process.kill()
        finish(process)
        if in_a_write():
            break
    assert in_a_write()
    succeeds(*run)
    assert_same_results("o", unbroken)
    assert not list(Path("o").rglob("*.partial"))


@pytest.mark.parametrize(
    ("name", "ranks"), [("SIGINT", 1), ("SIGTERM", 1), ("SIGUSR1", 1), ("SIGUSR1", 2)]
)
def test_a_signal_saves_a_checkpoint_and_says_how_to_go_on(run, unbroken, name, ranks):
    process = start(*run, *settings({"twin.windows": 10**7, "output.snapshots": [1]}), ranks=ranks)
    wait_until(Path("o/checkpoints/snapshot-00000001.npz").exists, process)
    process.send_signal(getattr(signal, name))
    code, output = finish(process)
    stopped_at = last_checkpoint()
    assert code == 0, output
    assert output.count(f"Stopped after window {stopped_at} ") == 1
    assert "--resume" in output
    longer = settings({"twin.windows": stopped_at + 5, "output.snapshots": [1]})
    succeeds(*run, *longer)
    succeeds("run", unbroken / "e.toml", "--out", "straight", *longer)
    assert_same_results("o", "straight")


def test_a_folder_in_use_is_refused(run):
    process = start(*run, *settings({"twin.windows": 10**7, "checkpoint.every": 5}))
    try:
        wait_until(last_checkpoint, process)
        assert "Another run is using o" in fails(*run)
    finally:
        process.kill()
        finish(process)


# A limit on the size of files fails a write just as a full disk does.
@pytest.mark.parametrize(
    ("limit", "victim"),
    [(100_000, "checkpoint-"), (140_000, "history.bin"), (400_000, "results.nc")],
)
def test_a_full_disk_is_told_and_leaves_the_last_checkpoint_whole(run, unbroken, limit, victim):
    succeeds(*run, "--set", "twin.windows=10")

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    code, output = finish(start(*run, "--set", "checkpoint.every=20", preexec_fn=fill_disk))
    assert code == 1, output
    assert victim in output
    assert "the disk is full" in output
    assert "Traceback" not in output
    assert "Warning: o/" not in succeeds(*run)
    assert_same_results("o", unbroken)
