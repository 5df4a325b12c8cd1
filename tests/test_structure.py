"""The package's modules import each other without circles, and its `__init__.py` files hold no logic."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import stochcfd

PACKAGE = Path(stochcfd.__file__).parent
LOGIC = (ast.FunctionDef, ast.Lambda, ast.For, ast.While, ast.Try, ast.With, ast.IfExp)


def test_nothing_imports_itself_through_others():
    """This holds for modules, and at every depth for packages, each taken as a whole.

    Imports inside functions, and those made only for type checking, count too.
    """
    graph = grimp.build_graph("stochcfd", cache_dir=None)
    imports = [
        (module.split("."), imported.split("."))
        for module in graph.modules
        for imported in graph.find_modules_directly_imported_by(module)
    ]
    assert imports
    for depth in range(2, 1 + max(len(importer) for importer, _ in imports)):
        sorter = TopologicalSorter()
        for importer, imported in imports:
            if importer[:depth] != imported[:depth]:
                sorter.add(".".join(importer[:depth]), ".".join(imported[:depth]))
        sorter.prepare()  # This raises a CycleError that lists the circle.


def test_no_package_file_holds_logic():
    with_logic = [
        str(path.relative_to(PACKAGE))
        for path in PACKAGE.rglob("__init__.py")
        if any(isinstance(node, LOGIC) for node in ast.walk(ast.parse(path.read_bytes())))
    ]
    assert with_logic == []
