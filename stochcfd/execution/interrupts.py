"""Stopping on Ctrl-C or SIGTERM at a moment when it is safe to.

Python's own handler raises wherever the main thread happens to be. Finalisers and some compiled code
print that exception, drop it, and go on with their work half done. So this handler raises nothing.
"""

import signal
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

_GRACE_SECONDS = 2.0

_signals: list[int] = []


def defer_interrupts(end_process: Callable[[], object]) -> None:
    """Leave a signal for `stop_if_interrupted` to act on. If that takes too long, call `end_process`."""
    alarm: SimpleQueue[int] = SimpleQueue()  # unlike an Event, it is safe inside a handler

    def note(number: int, frame: object) -> None:
        _signals.append(number)
        alarm.put(number)

    def watch() -> None:
        alarm.get()
        time.sleep(_GRACE_SECONDS)
        end_process()

    threading.Thread(target=watch, name="stochcfd-interrupts", daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, note)


def stop_if_interrupted() -> None:
    if _signals:
        raise KeyboardInterrupt
