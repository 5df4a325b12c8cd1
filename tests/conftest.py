import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from stochcfd.experiment.running import Venue, run_experiment
from stochcfd.experiment.setup import prepare
from stochcfd.spec.document import Document

# No clock may fail a test: neither a deadline, nor the check on the speed of drawing examples.
_UNTIMED = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("seeded", derandomize=True, database=None, max_examples=50, **_UNTIMED)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def prepared():
    """prepared(problem=..., solver=...) is the experiment; its model is `.study.model`."""
    return lambda **sections: prepare(Document.from_mapping(sections))


@pytest.fixture(scope="session")
def run(prepared):
    """run(problem=..., solver=...) is the result, failed solves and all."""

    def run_sections(folder=None, workers=1, **sections):
        return run_experiment(prepared(**sections), Venue(folder, workers))

    return run_sections


@pytest.fixture
def command(tmp_path):
    """Runs the command line in a scratch folder."""

    def run_command(*arguments, **options):
        words = [sys.executable, "-m", "stochcfd", *map(str, arguments)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run_command
