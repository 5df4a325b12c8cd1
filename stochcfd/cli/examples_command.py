"""`stochcfd examples`."""

from pathlib import Path

from stochcfd.errors import InputError, suggestion
from stochcfd.execution.files import write_atomically
from stochcfd.spec.examples import CONFIGS, EXAMPLES, description, files_of


def list_examples() -> None:
    width = max(map(len, EXAMPLES)) + 2
    for name, path in EXAMPLES.items():
        print(f"{name:{width}}{description(path)}")


def copy_example(name: str, folder: Path) -> None:
    name = name.removesuffix(".yaml")
    if name not in EXAMPLES:
        raise InputError(f"there is no example named {name!r}; {suggestion(name, EXAMPLES)}")
    copies = {folder / path.relative_to(CONFIGS): path.read_bytes() for path in files_of(EXAMPLES[name])}
    for target, content in copies.items():
        if target.exists() and not (target.is_file() and target.read_bytes() == content):
            raise InputError(f"{target} exists and differs; move it, or choose another folder with -o")
    for target, content in copies.items():
        write_atomically(target, content)
        print(target)
