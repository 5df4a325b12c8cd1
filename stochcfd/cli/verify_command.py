"""`stochcfd verify`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from stochcfd.cli.progress import ProgressDisplay
from stochcfd.errors import RunError
from stochcfd.execution.runner import Observer
from stochcfd.experiment.running import Venue
from stochcfd.papers.building import results_of
from stochcfd.papers.catalogue import citation, claims_of
from stochcfd.papers.claim import Claim


def verify_claims(papers: Sequence[str], folder: Path, workers: int | None, scheduler: str | None) -> None:
    verdicts: Counter[str] = Counter()
    drifted = []
    for paper, claims in claims_of(papers).items():
        print(f"\n{citation(paper)}\n", flush=True)
        for claim in claims:
            with ProgressDisplay() as display:
                venue = Venue(folder, workers, scheduler, _OnlyProgress(display))
                results = results_of(claim.runs, False, venue)
                value, error = claim.measure(results)
            print(_report(claim, value, error, claim.remark(results) if claim.remark else ""), flush=True)
            verdicts[claim.standing(value, error)] += 1
            if claim.has_drifted(value, error):
                drifted.append(f"{paper}, {claim.statement}")
    print(f"\n{verdicts.total()} claims: " + "; ".join(f"{n} {word}" for word, n in verdicts.most_common()))
    if drifted:
        raise RunError("\n".join(f"drifted from its independent reference: {claim}" for claim in drifted))


class _OnlyProgress(Observer):
    """The runs' messages would bury the report. `stochcfd figure` shows them."""

    def __init__(self, display: Observer) -> None:
        self._display = display

    def advanced(self, label: str, fraction: float) -> None:
        self._display.advanced(label, fraction)


def _report(claim: Claim, value: float, error: float, remark: str) -> str:
    numbers = [f"published {claim.published.value:.10g} within {claim.published.within:.2g}"]
    numbers.append(f"ours {value:.5g} ± {error:.2g}" if error else f"ours {value:.10g} (no sampling error)")
    if claim.reference:
        drift = ", DRIFTED" if claim.has_drifted(value, error) else ""
        numbers.append(f"reference {claim.reference.value:.10g} within {claim.reference.within:.2g}{drift}")
    else:
        numbers.append("no independent reference")
    correction = claim.correction if claim.verdict(value, error) == "corrected" else ""
    details = (f"    {line}" for line in ("; ".join(numbers), remark, correction) if line)
    return "\n".join([f"{claim.standing(value, error)}: {claim.statement}", *details])
