"""Every package that the code imports is declared in pyproject.toml, and is pinned for tests."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PRODUCT = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
TOOLING = ["tests", "benchmarks"]


def requirements(*extras):
    lines = list(PYPROJECT["project"]["dependencies"])
    for extra in extras:
        lines += PYPROJECT["project"]["optional-dependencies"][extra]
    return [Requirement(line) for line in lines]


def imported_modules(path):
    """Yield the top-level name of each import in a file, those inside functions included."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(("folders", "extra"), [(PRODUCT, "postgres"), (TOOLING, "dev")])
def test_every_imported_package_is_declared(folders, extra):
    declared = {canonicalize_name(requirement.name) for requirement in requirements(extra)}
    # `_typeshed` is imported only for the type checker, which brings its own.
    available = {*sys.stdlib_module_names, "_typeshed", *PRODUCT, *TOOLING}
    for module, distributions in packages_distributions().items():
        if declared & set(map(canonicalize_name, distributions)):
            available.add(module)
    undeclared = {
        module: str(path.relative_to(ROOT))
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        for module in imported_modules(path)
        if module not in available
    }
    assert undeclared == {}


def test_every_declared_package_allows_the_version_that_is_tested():
    tested = {}
    for line in (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines():
        if not line.startswith("#"):
            name, version = line.split("==")
            tested[canonicalize_name(name)] = version
    for requirement in requirements("postgres", "dev"):
        assert tested[canonicalize_name(requirement.name)] in requirement.specifier, requirement
