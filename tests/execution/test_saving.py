from itertools import pairwise
from types import SimpleNamespace

from stochcfd.execution import runner
from stochcfd.execution.checkpoints import Checkpoints


def test_a_costly_preview_waits_but_checkpoints_do_not(monkeypatch):
    clock, flushes, previews = SimpleNamespace(now=0.0), [], []
    monkeypatch.setattr(runner, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(Checkpoints, "flush", lambda self: flushes.append(clock.now))

    def merge(total, piece):
        clock.now += 0.5
        return total + piece

    def store(total):
        clock.now += 0.25
        previews.append(total)

    running = runner.Runner(store_preview=store)
    running.fold("count", abs, [1] * 200, merge, 0, preview=lambda total: total)
    assert len(previews) == 4  # one for each 25 s of 100
    assert max(later - earlier for earlier, later in pairwise(flushes)) < 4
    running.save()
    assert previews[-1] == 200
