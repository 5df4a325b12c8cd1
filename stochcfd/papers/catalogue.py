"""Finds items by name: `piston-fig2`, a whole paper such as `piston`, or `all`."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module

from stochcfd import papers
from stochcfd.errors import InputError, suggestion
from stochcfd.papers.item import Item

PAPERS = [module.name for module in pkgutil.iter_modules(papers.__path__) if module.ispkg]


def select(names: Sequence[str]) -> dict[str, Item]:
    selected: dict[str, Item] = {}
    for name in names:
        paper = name.partition("-")[0]
        if paper not in (*PAPERS, "all"):
            raise InputError(f"there is no paper named {paper!r}; {suggestion(paper, [*PAPERS, 'all'])}")
        items = {
            f"{source}-{key}": item
            for source in (PAPERS if paper == "all" else [paper])
            for key, item in import_module(f"{papers.__name__}.{source}").ITEMS.items()
        }
        if name != paper and name not in items:
            raise InputError(f"there is no figure named {name!r}; {suggestion(name, items)}")
        selected |= items if name == paper else {name: items[name]}
    return selected
