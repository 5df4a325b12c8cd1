"""`stochcfd figure`."""

from collections.abc import Sequence
from pathlib import Path

from stochcfd.cli.progress import ProgressDisplay
from stochcfd.experiment.resources import duration_text
from stochcfd.experiment.running import Venue
from stochcfd.papers.building import build, estimated_seconds
from stochcfd.papers.catalogue import select
from stochcfd.papers.page import write_page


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
    built = {}
    for name, item in items.items():
        with ProgressDisplay() as display:
            venue = Venue(folder, workers, scheduler, display)
            built[name] = build(name, item, scale == "paper", venue, suffix)
        print(*built[name].paths, sep="\n", flush=True)
    for collection in (name for name in names if name not in items):
        print(
            write_page(collection, [built[name] for name in select([collection])], scale == "paper", folder)
        )
