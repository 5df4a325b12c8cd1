"""The checkpoint file: a zip of a JSON tree and the arrays that it points to.

The zip's checksums reveal damage. Nothing is pickled, so opening a checkpoint runs no code of its own.
"""

import dataclasses
import json
import zipfile
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np

from stochcfd.execution.files import replacing
from stochcfd.execution.fingerprint import NUMERICAL_LAYERS
from stochcfd.model.events import EventCounts, EventLog

FORMAT_VERSION = 1
# What a file that is cut short, altered or foreign raises when it is read.
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ImportError,
    RuntimeError,
    zipfile.BadZipFile,
)
# Records that a release stored under another module or name, and where each is now.
_MOVED_RECORDS = {
    ("stochcfd.methods.tally", "Tally"): ("stochcfd.methods.accumulator", "SampleAccumulator"),
    ("stochcfd.methods.tally", "KeptSamples"): ("stochcfd.methods.accumulator", "KeptSamples"),
    ("stochcfd.methods.galerkin.lanes", "Lane"): ("stochcfd.methods.galerkin.queues", "ElementQueue"),
    ("stochcfd.methods.galerkin.lanes", "March"): ("stochcfd.methods.galerkin.queues", "ElementState"),
    ("stochcfd.methods.galerkin.lanes", "Snapshot"): ("stochcfd.methods.galerkin.queues", "Snapshot"),
    ("stochcfd.methods.galerkin.lanes", "Solved"): ("stochcfd.methods.galerkin.queues", "Solved"),
    ("stochcfd.methods.dbfe.evolution", "March"): ("stochcfd.methods.dbfe.evolution", "EvolutionState"),
}
# Fields that a release stored under another name, by the module and name that it gave their record.
_RENAMED_FIELDS = {
    ("stochcfd.methods.galerkin.lanes", "Lane"): {"tally": "accumulator"},
    ("stochcfd.methods.dbfe.evolution", "March"): {"doubts": "diagnostics"},
}
# Fields that a release stored as a plain dict, and the record that now holds that dict.
_WRAPPED_FIELDS: dict[tuple[str, str], dict[str, type]] = {
    ("stochcfd.methods.tally", "Tally"): {"events": EventCounts},
    ("stochcfd.methods.sobol.sampling", "_Sums"): {"events": EventCounts},
    ("stochcfd.methods.galerkin.lanes", "March"): {"events": EventLog},
    ("stochcfd.methods.dbfe.evolution", "March"): {"doubts": EventLog},
}


def write_archive(path: Path, value: object) -> None:
    arrays: list[np.ndarray] = []
    tree = {"format_version": FORMAT_VERSION, "value": _encode(value, arrays)}
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("tree.json", json.dumps(tree))
        with archive.open("arrays.npy", "w", force_zip64=True) as stream:
            for array in arrays:
                np.lib.format.write_array(stream, array, allow_pickle=False)


def read_archive(path: Path, as_plain_data: bool = False) -> Any:
    """The stored value. As plain data, records are dicts, and no class of any release is needed."""
    with zipfile.ZipFile(path) as archive:
        tree = json.loads(archive.read("tree.json"))
        if tree["format_version"] > FORMAT_VERSION:
            raise ValueError(f"{path} has a newer format")
        # The arrays are streamed to halve the memory, so their checksum must be tested beforehand.
        if archive.testzip():
            raise ValueError(f"{path} is damaged")
        with archive.open("arrays.npy") as stream:
            return _decode(tree["value"], stream, as_plain_data)


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """A JSON value: a scalar, or [kind, content]. Arrays are appended in the order that they are met."""
    if isinstance(value, np.ndarray | np.generic):
        arrays.append(np.asarray(value))
        return ["array" if isinstance(value, np.ndarray) else "scalar", None]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if dataclasses.is_dataclass(value) and _may_define_records(type(value).__module__):
        fields = {f.name: _encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)}
        return ["record", [type(value).__module__, type(value).__name__, fields]]
    if isinstance(value, range):
        return ["range", [value.start, value.stop, value.step]]
    if isinstance(value, dict):
        return ["dict", [[_encode(key, arrays), _encode(entry, arrays)] for key, entry in value.items()]]
    if type(value) in (list, tuple):
        return [type(value).__name__, [_encode(entry, arrays) for entry in value]]
    raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")


def _decode(tree: Any, stream: IO[bytes], plain: bool) -> Any:
    match tree:
        case ["array", _]:
            return np.lib.format.read_array(stream, allow_pickle=False)
        case ["scalar", _]:
            return np.lib.format.read_array(stream, allow_pickle=False)[()]
        case ["record", [module, name, fields]]:
            values = {field: _decode(entry, stream, plain) for field, entry in fields.items()}
            return values if plain else _record(module, name, values)
        case ["range", bounds]:
            return range(*bounds)
        case ["dict", pairs]:
            # A key must be hashable, so a diagnostic that is one stays a record even in plain data.
            return {_decode(key, stream, False): _decode(entry, stream, plain) for key, entry in pairs}
        case ["list", entries]:
            return [_decode(entry, stream, plain) for entry in entries]
        case ["tuple", entries]:
            return tuple(_decode(entry, stream, plain) for entry in entries)
    return tree


def _record(module: str, name: str, values: dict[str, Any]) -> Any:
    for key, wrapper in _WRAPPED_FIELDS.get((module, name), {}).items():
        if isinstance(values[key], dict):
            values[key] = wrapper(values[key])
    renamed = _RENAMED_FIELDS.get((module, name), {})
    return _record_class(module, name)(**{renamed.get(key, key): value for key, value in values.items()})


def _record_class(module: str, name: str) -> Any:
    module, name = _MOVED_RECORDS.get((module, name), (module, name))
    kind = vars(import_module(module)).get(name) if _may_define_records(module) else None
    if not (
        isinstance(kind, type) and dataclasses.is_dataclass(kind) and _may_define_records(kind.__module__)
    ):
        raise ValueError(f"{module}.{name} is not a record of stochcfd")
    return kind


def _may_define_records(module: str) -> bool:
    """Records are the dataclasses of the layers that compute numbers. No other module is ever imported."""
    package, layer, *rest = [*module.split("."), ""]
    return package == "stochcfd" and layer in NUMERICAL_LAYERS and not any(p.startswith("_") for p in rest)
