"""Habits that keep the source easy to search, and that no linter checks."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("models", "services", "devices", "tui")


def parsed_modules():
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            yield str(path.relative_to(ROOT)), ast.parse(path.read_text(encoding="utf-8"))


def test_no_two_classes_share_a_name():
    paths_by_name = defaultdict(list)
    for path, module in parsed_modules():
        for node in ast.walk(module):
            if isinstance(node, ast.ClassDef):
                paths_by_name[node.name].append(path)
    assert {name: paths for name, paths in paths_by_name.items() if len(paths) > 1} == {}


def test_every_module_says_what_it_is():
    assert [path for path, module in parsed_modules() if not ast.get_docstring(module)] == []
