import ast
from graphlib import TopologicalSorter

LAYERS = [
    ["core"],
    ["distributions"],
    ["records"],
    ["elicitation"],
    ["inference"],
    ["decisions"],
    ["renewal"],
    ["policies"],
    ["standby", "placement", "spares", "grouping", "machines", "condition"],
    ["analyses"],
    ["fleet"],
    ["reporting"],
    ["study"],
    ["app"],
    ["cli", "testing"],
]
RANKS = {package: rank for rank, packages in enumerate(LAYERS) for package in packages}

# A released method of a base class returns one of its subclasses, so it has to import that when it is called.
METHODS_THAT_BUILD_A_SUBCLASS = {
    ("decimaint.distributions.base", "decimaint.distributions.derived.scaled"),
    ("decimaint.distributions.base", "decimaint.distributions.derived.truncated"),
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "decimaint":
            yield from (alias.name for alias in node.names if alias.name in RANKS)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("decimaint."):
            yield node.module.split(".")[1]


def test_imports_point_one_way(root):
    sources = [
        path for path in (root / "decimaint").rglob("*.py") if path.parent.name != "decimaint" or path.stem == "testing"
    ]
    faults = {
        (path.name, other)
        for path in sources
        for other in imported_packages(path)
        if other != (own := path.relative_to(root).parts[1].removesuffix(".py")) and RANKS[other] >= RANKS[own]
    }
    assert len(sources) > 100
    assert faults == set()


def imported_modules(path, modules):
    """Imports for annotations and inside functions count too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module in modules:
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in modules else node.module


def test_no_modules_import_one_another_in_a_circle(root):
    modules = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "decimaint").rglob("*.py")
    }
    imports = {(name, other) for name, path in modules.items() for other in imported_modules(path, modules)}
    assert imports >= METHODS_THAT_BUILD_A_SUBCLASS
    order = TopologicalSorter()
    for name, other in imports - METHODS_THAT_BUILD_A_SUBCLASS:
        order.add(name, other)
    assert len(list(order.static_order())) > 100  # a circle raises an error that lists it
