"""The `>>>` examples in the docstrings, from which the API reference is made."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

PACKAGES = ("threshenv", "threshenv_agents")


def modules_with_examples():
    for package in PACKAGES:
        root = Path(importlib.import_module(package).__file__).parent
        for path in sorted(root.rglob("*.py")):
            if "    >>> " in path.read_text(encoding="utf-8"):
                parts = path.relative_to(root).with_suffix("").parts
                yield ".".join([package, *parts]).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    if name.endswith(("rl.bridge", "rl.meta_training")):
        pytest.importorskip("sb3_contrib")
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", [*PACKAGES, "threshenv.wrappers", "threshenv.checks"])
def test_every_public_function_has_an_example(name):
    package = importlib.import_module(name)
    public = (getattr(package, key) for key in package.__all__)
    assert [f.__name__ for f in public if inspect.isfunction(f) and ">>>" not in f.__doc__] == []
