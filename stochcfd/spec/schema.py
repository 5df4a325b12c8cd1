"""The JSON Schema of a spec, from the same settings that validate it.

It describes a spec in its plain spelling. The reader also takes `Monte-Carlo` or a quoted number.
"""

from collections.abc import Mapping
from typing import Any

from stochcfd.methods import METHODS
from stochcfd.noise import NOISES
from stochcfd.problems import PROBLEMS
from stochcfd.problems.base import Defaults, Output
from stochcfd.settings import Part, Settings

Schema = dict[str, Any]


def json_schema() -> Schema:
    definitions: Schema = {}

    def keys_of(kind: type[Settings], defaults: Mapping[str, object] | None = None) -> Schema:
        schema = kind.model_json_schema()
        definitions.update(schema.pop("$defs", {}))
        for key, value in (defaults or {}).items():
            schema["properties"][key]["default"] = value
        return schema

    def section(parts: Mapping[str, type[Part]], defaults: Defaults | None = None, name: str = "") -> Schema:
        choices = {
            part: keys_of(kind, (defaults or {}).get(name, {}).get(part)) for part, kind in parts.items()
        }
        return {
            "type": ["object", "string", "null"],
            "if": {"type": "string"},
            "then": {"enum": list(parts)},
            "properties": {"type": {"enum": list(parts)}},
            "allOf": [{"if": _of_type(part), "then": keys} for part, keys in choices.items()],
        }

    solvers = [
        {
            "if": {"properties": {"problem": {"anyOf": [{"const": name}, _of_type(name)]}}},
            "then": {"properties": {"solver": section(problem.solvers, problem.defaults, "solver")}},
        }
        for name, problem in PROBLEMS.items()
    ]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "stochcfd spec",
        "type": "object",
        "required": ["problem"],
        "properties": {
            "problem": section(PROBLEMS),
            "solver": {"description": "How one sample is solved. The choices depend on the problem."},
            "noise": section(NOISES),
            "method": section(METHODS),
            "output": keys_of(Output),
        },
        "patternProperties": {r"^(x-|\.)": {"description": "A place for YAML anchors."}},
        "additionalProperties": False,
        "allOf": solvers,
        "$defs": definitions,
    }


def _of_type(name: str) -> Schema:
    return {"type": "object", "required": ["type"], "properties": {"type": {"const": name}}}
