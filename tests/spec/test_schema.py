import json

import pytest
from jsonschema import Draft202012Validator

from stochcfd.spec.document import Document
from stochcfd.spec.examples import EXAMPLES
from stochcfd.spec.schema import json_schema


@pytest.fixture(scope="module")
def editor():
    schema = json.loads(json.dumps(json_schema(), allow_nan=False))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_it_admits_every_example(editor):
    for path in EXAMPLES.values():
        editor.validate(Document.from_file(path).tree)


@pytest.mark.parametrize(
    "spec",
    [
        {},
        {"problem": "pistn"},
        {"problem": {"type": "piston", "mach": 2}},
        {"problem": {"type": "piston", "gamma": 0.5}},
        {"problem": {"type": "piston", "gamma": {"type": "brownian"}}},
        {"problem": {"type": "shock_tube", "left": {"pressure": {"type": "uniform", "std": 1}}}},
        {"problem": "piston", "solver": "spectral_element"},
        {"problem": "piston", "solver": {"order": 3}},
        {"problem": "piston", "method": {"type": "qmc", "sequence": "faure"}},
        {"problem": "piston", "outptu": {}},
    ],
)
def test_it_flags_mistakes(editor, spec):
    assert not editor.is_valid(spec)
