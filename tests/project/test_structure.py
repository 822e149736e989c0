import ast
import importlib
import re
import tomllib

import pytest

import srfkit
from support import ROOT

LAYERS = [
    {"errors", "locks"},
    {"files"},
    {"kernels"},
    {"registry", "formulas"},
    {"representations"},
    {"rotation"},
    {"euler", "quaternion"},
    {"frames", "rates"},
    {"conversion"},
    {"tables"},
    {"diagnosis", "plugin"},
    {"api"},
    {"__init__", "testing"},
    {"cli"},
    {"__main__"},
]
LEVELS = {name: level for level, names in enumerate(LAYERS) for name in names}
PUBLIC = ["srfkit", "srfkit.plugin"]


def imports_of(path):
    """Each (module, name) of srfkit that a file imports, at any depth."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        pairs = []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            pairs = [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Import):
            pairs = [(alias.name, None) for alias in node.names]
        yield from (pair for pair in pairs if pair[0].split(".")[0] == "srfkit")


def test_each_layer_imports_only_those_below_it():
    for path in (ROOT / "srfkit").rglob("*.py"):
        own = path.relative_to(ROOT / "srfkit").parts[0].removesuffix(".py")
        for module, name in imports_of(path):
            other = (
                module.split(".")[1] if "." in module else name if name in LEVELS else "__init__"
            )
            assert other == own or LEVELS[other] < LEVELS[own], f"{path} imports {module}"


def test_plugins_import_only_public_names():
    for path in (ROOT / "plugins").rglob("*.py"):
        for module, name in imports_of(path):
            assert module in PUBLIC, f"{path} imports {module}"
            assert name in importlib.import_module(module).__all__, f"{path} imports {name}"


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    for path in (ROOT / "srfkit").rglob("__init__.py"):
        assert ".".join(path.parent.relative_to(ROOT).parts) in listed
    assert {path.name for path in (ROOT / "plugins").glob("srfkit_*")} <= set(listed)


@pytest.mark.parametrize(
    ("page", "owners"),
    [
        ("api.md", [srfkit, srfkit.euler, srfkit.quaternion, srfkit.rates]),
        ("api.md", [srfkit.Graph, srfkit.Converter, srfkit.Rotation]),
        (
            "plugins.md",
            [importlib.import_module(f"srfkit.{name}") for name in ("plugin", "testing")],
        ),
    ],
)
def test_every_public_name_is_in_the_manual(page, owners):
    words = set(re.findall(r"\w+", (ROOT / "docs" / page).read_text(encoding="utf-8")))
    for owner in owners:
        names = getattr(owner, "__all__", None) or [n for n in dir(owner) if n[0] != "_"]
        assert set(names) - words == set()
