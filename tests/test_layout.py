"""The source is laid out as docs/architecture.md says."""

import ast
import itertools
from graphlib import TopologicalSorter

import pytest
from support import ROOT

SOURCE = ROOT / "src"
LAYERS = {
    "rubella": "base model engine jobs analysis tables country fit report web cli",
    "rubella.analysis": "tools structure r0 equilibria proofs runs cycles bifurcation threshold sweeps control algebra analyze claims",
    "rubella.country": "population vaccination transmission sources plan search",
}
FILES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in SOURCE.rglob("*.py")
}


def imported_by(module):
    """Also inside functions and for type checking. The public names are looked up lazily."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else node.module for name in names}
    return found & set(FILES) - {"rubella"}


IMPORTS = {module: imported_by(module) for module in FILES if module != "rubella"}


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_up_the_layers(package):
    order, prefix = LAYERS[package].split(), f"{package}."
    inside = [m for m in FILES if m.startswith(prefix) and not m.endswith("__main__")]
    rank = {m: order.index(m.removeprefix(prefix).split(".")[0]) for m in inside}
    assert set(rank.values()) == set(range(len(order)))
    assert [(m, used) for m in inside for used in IMPORTS[m] if rank.get(used, 0) > rank[m]] == []


def test_no_modules_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_every_file_says_its_job():
    trees = {module: ast.parse(path.read_text("utf-8")) for module, path in FILES.items()}
    assert [module for module, tree in trees.items() if not ast.get_docstring(tree)] == []


@pytest.mark.parametrize("package", LAYERS)
def test_the_map_lists_the_layers_in_order(package):
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8").split("```")[1]
    indent = "\n" + "  " * len(package.split("."))
    places = [text.index(indent + name) for name in LAYERS[package].split()]
    assert all(a < b for a, b in itertools.pairwise(places))
