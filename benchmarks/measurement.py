"""What a benchmark reports, and how it times things."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

OUTPUT = Path("runs/bench")


@dataclass(frozen=True)
class Measurement:
    what: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_met(self) -> bool:
        above = self.at_least is None or self.value >= self.at_least
        return above and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        bounds = [f"{sign} {b:g}" for sign, b in (("≥", self.at_least), ("≤", self.at_most)) if b is not None]
        verdict = f"  target {', '.join(bounds)}: {'met' if self.is_met else 'MISSED'}" if bounds else ""
        return f"{self.what:<72}{self.value:>11.4g} {self.unit:<6}{verdict}".rstrip()


def best_seconds(
    job: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    """The least time of some repeats: noise only ever adds. CPU time unless told otherwise."""
    times = []
    for _ in range(repeats):
        start = clock()
        job()
        times.append(clock() - start)
    return min(times)


@dataclass(frozen=True)
class Usage:
    seconds: float  # by the wall's clock
    peak_bytes: float


def time_command(*arguments: object, **environment: str) -> Usage:
    """Run `stochcfd` with these arguments, in an empty folder."""
    words = [sys.executable, "-m", "stochcfd", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        start = time.monotonic()
        child = subprocess.Popen(words, cwd=folder, env=os.environ | environment, stdout=log, stderr=log)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.monotonic() - start
        if child.returncode:
            log.seek(0)
            raise RuntimeError(f"{' '.join(words)} failed:\n{log.read()}")
    return Usage(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
