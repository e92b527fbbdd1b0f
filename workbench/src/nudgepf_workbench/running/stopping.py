"""Turning a signal into a request to stop at the end of the window."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType
from typing import Any

from nudgepf.errors import NudgepfError

_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGUSR1

_displaced: list[dict[signal.Signals, Any]] = []
"""The handlers that ours have taken the place of, the outermost first."""
_forking = threading.local()


class Stopped(NudgepfError):
    """A signal stopped the run, after it had saved a checkpoint."""


class StopRequest:
    """`since` is None until a signal has come."""

    def __init__(self) -> None:
        self.since: float | None = None

    def setting_up(self) -> AbstractContextManager[None]:
        """Hold SIGUSR1 back for a `listening` inside. The other signals still end us at once.

        A handler alone would not do, since MPI puts its own in place as it starts.
        """
        return self._handling((signal.SIGUSR1,), signal.SIG_BLOCK)

    def listening(self) -> AbstractContextManager[None]:
        return self._handling(_SIGNALS, signal.SIG_UNBLOCK)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.since is None:
            self.since = time.monotonic()
        # A launcher may pass one signal on twice, so only a later Ctrl-C means "at once".
        elif number == signal.SIGINT and time.monotonic() - self.since > 1.0:
            raise KeyboardInterrupt

    @contextmanager
    def _handling(self, numbers: tuple[signal.Signals, ...], masking: int) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {number: signal.signal(number, self._on_signal) for number in numbers}
        mask = signal.pthread_sigmask(masking, {signal.SIGUSR1})
        _displaced.append(before)
        try:
            yield
        finally:
            _displaced.pop()
            signal.signal(signal.SIGUSR1, self._on_signal)  # for one that is still held back
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            for number, handler in before.items():
                _put_back(number, handler)


def _put_back(number: int, handler: Any) -> None:
    signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _before_fork() -> None:
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})


def _after_fork() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _in_worker() -> None:
    """A pool ends its workers by SIGTERM. They outlive the other two, to finish the window."""
    for before in reversed(_displaced):
        if signal.SIGTERM in before:
            _put_back(signal.SIGTERM, before[signal.SIGTERM])
    _after_fork()


os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_worker)
