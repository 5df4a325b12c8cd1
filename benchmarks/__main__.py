"""`python -m benchmarks [NAME]...` runs bench_NAME.py, or all of them. Run it on an idle machine."""

import os
import sys
import warnings
from importlib import import_module
from pathlib import Path

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"


def main() -> None:
    available = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(available):
        sys.exit(f"no benchmark named {', '.join(unknown)}; choose from {', '.join(available)}")
    warnings.filterwarnings("ignore", r"With \d+ samples")  # a timing needs no error bar
    missed = 0
    for name in sys.argv[1:] or available:
        print(f"\n{name}", flush=True)
        for measurement in import_module(f"benchmarks.bench_{name}").measure():
            print(f"  {measurement}", flush=True)
            missed += not measurement.is_met
    sys.exit(f"\n{missed} targets missed" if missed else 0)


if __name__ == "__main__":  # Dask's worker processes import this module
    main()
