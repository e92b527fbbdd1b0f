"""Turning a signal into a request to stop at the end of the window."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from nudgepf.errors import NudgepfError

_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGUSR1


class Stopped(NudgepfError):
    """A signal stopped the run, after it had saved a checkpoint."""


class StopRequest:
    def __init__(self) -> None:
        self.since: float | None = None

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.since is None:
            self.since = time.monotonic()
        # A launcher may pass one signal on twice, so only a later Ctrl-C means "at once".
        elif number == signal.SIGINT and time.monotonic() - self.since > 1.0:
            raise KeyboardInterrupt

    @contextmanager
    def listening(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {number: signal.signal(number, self._on_signal) for number in _SIGNALS}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
