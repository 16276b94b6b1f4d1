import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "bensonqc"
LAYERS = [
    "errors tolerances arrays options budget equilibration feasible_set parallel",
    "kernel",
    "geometry",
    "oracles",
    "objective terms functions",
    "source certificate verification result progress run",
    "vlp bisection",
    "qcp",
    "branch",
    "problems",
    "formats cvx plot",
    "cli",
    "__main__",
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer.split()}
MODULES = [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down():
    upward = [
        (path.relative_to(PACKAGE).as_posix(), name)
        for path in MODULES
        for name in imports(path)
        if name.startswith("bensonqc.")
        and HEIGHT.get(name.split(".")[1], 0)
        > HEIGHT[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []


@pytest.mark.parametrize(("library", "home"), [("highspy", "oracles/highs.py"), ("cvxpy", "cvx/")])
def test_a_library_is_imported_in_one_place(library, home):
    users = [path for path in MODULES if any(n.split(".")[0] == library for n in imports(path))]
    assert [p for p in users if not p.relative_to(PACKAGE).as_posix().startswith(home)] == []
