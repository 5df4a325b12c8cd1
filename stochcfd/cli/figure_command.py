"""`stochcfd figure`."""

from collections.abc import Sequence
from pathlib import Path

from stochcfd.cli.progress import ProgressDisplay
from stochcfd.experiment.resources import duration_text
from stochcfd.experiment.running import Venue
from stochcfd.papers.building import build, estimated_seconds
from stochcfd.papers.catalogue import select


def build_figures(
    names: Sequence[str],
    scale: str,
    folder: Path,
    suffix: str,
    workers: int | None,
    scheduler: str | None,
    *,
    dry_run: bool,
) -> None:
    items = select(names or ["all"])
    if not names:
        for name, item in items.items():
            print(f"{name:26}{item.title}")
        return
    seconds = estimated_seconds(items.values(), scale == "paper", workers)
    print(
        f"Estimated time at the {scale} scale, if no run is finished yet: {duration_text(seconds)}",
        flush=True,
    )
    if dry_run:
        return
    for name, item in items.items():
        with ProgressDisplay() as display:
            paths = build(name, item, scale == "paper", Venue(folder, workers, scheduler, display), suffix)
        print(*paths, sep="\n", flush=True)
