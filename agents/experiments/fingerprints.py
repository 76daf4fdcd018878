"""Descriptions of agents and problems: the first test of whether a stored run can be reused.

What cannot be described gets a digest that matches nothing, so its runs are played again. No
description of arbitrary objects is complete, which is why `resuming` also checks behaviour.
"""

import dis
import importlib.util
import inspect
import os
import sys
import uuid
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from threshenv import Empirical, Instance, Piecewise, Uniform

from .sources import OUR_PACKAGES, digest, installed_digest, is_users, is_users_file

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_HARMLESS = {*OUR_PACKAGES, "builtins", "copyreg", "functools", "numpy"}
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__static_attributes__", "__dataclass_fields__", "__dataclass_params__"),
    *("__orig_bases__", "__parameters__", "__abstractmethods__", "_abc_impl"),
}


class Description(NamedTuple):
    key: str
    doubt: str | None  # what could not be described
    foreign: bool  # whether it holds code that is not threshenv's


@dataclass
class _Walk:
    lenient: bool
    places: dict[int, tuple[int, Any]] = field(default_factory=dict)  # holding each keeps its id
    packages: set[str] = field(default_factory=set)


def describe(thing: Any, lenient: bool = False) -> Description:
    """A digest of data and of code that is the same in every process.

    Args:
        lenient: let what cannot be described count by its type alone.
    """
    walk = _Walk(lenient)
    try:
        key = digest(repr(_describe(thing, walk)).encode())
    except Exception as error:
        return Description(digest(uuid.uuid4().bytes), f"{error}"[:200], True)
    return Description(key, None, not walk.packages <= _HARMLESS)


def fingerprint(thing: Any) -> str:
    return describe(thing).key


def _describe(thing: Any, seen: _Walk) -> Any:
    kind = type(thing)
    if kind in _PLAIN:
        return thing
    if kind is tuple:
        return tuple(_describe(item, seen) for item in thing)
    if kind in (set, frozenset):  # each item by itself, since their order differs by process
        walks = (
            (x, seen if type(x) in _PLAIN else replace(seen, places={**seen.places})) for x in thing
        )
        return "set", sorted(repr(_describe(item, walk)) for item, walk in walks)
    if id(thing) in seen.places:
        return "seen", seen.places[id(thing)][0]
    seen.places[id(thing)] = len(seen.places), thing
    if kind is list:
        return [_describe(item, seen) for item in thing]
    if kind in (dict, MappingProxyType):
        return "dict", [
            _describe(item, seen) for item in thing.items() if not _is_scipys_rng(*item)
        ]
    try:
        return _describe_object(thing, seen)
    except Exception:
        if not seen.lenient:
            raise
        return kind.__qualname__


def _is_scipys_rng(name: Any, value: Any) -> bool:
    """Every SciPy distribution holds NumPy's global generator, whose state is never the same."""
    return isinstance(value, np.random.RandomState) and name in ("_random_state", "seed")


def _describe_object(thing: Any, seen: _Walk) -> Any:
    if isinstance(thing, Instance):
        if type(thing) is not Instance or type(thing.values) not in (Empirical, Piecewise, Uniform):
            seen.packages.add("")
        return _describe(type(thing), seen), _describe_instance(thing, seen)
    if isinstance(thing, (type, FunctionType, ModuleType, CodeType)):
        return _describe_code(thing, seen)
    if isinstance(thing, MethodType):
        return _describe([thing.__func__, thing.__self__], seen)
    if isinstance(thing, property):
        return _describe([thing.fget, thing.fset], seen)
    if isinstance(thing, cached_property):
        return _describe(thing.func, seen)
    if thing is os.environ:  # those that the code names are described with it
        return "environ"
    if seen.lenient and isinstance(thing, (np.random.Generator, np.random.RandomState)):
        return "generator"
    if not is_users(type(thing).__module__):
        if hasattr(thing, "__wrapped__"):  # a static method, a cache, Numba
            return _describe(thing.__wrapped__, seen)
        if hasattr(thing, "requires_grad"):  # a tensor, whose pickle holds an address
            thing = thing.detach().cpu().numpy()
    if type(thing) in (np.ndarray, np.memmap) and not thing.dtype.hasobject:
        return str(thing.dtype), thing.shape, digest(thing.tobytes())
    if isinstance(thing, np.ufunc):
        return thing.__name__
    parts = thing.__reduce_ex__(4)
    if isinstance(parts, str):
        return parts
    return _describe([*parts[:3], *(list(items or ()) for items in parts[3:5])], seen)


def _describe_instance(instance: Instance, seen: "_Walk") -> Any:
    # Its caches change as it is used, so it is described by its parts and by what it draws.
    reward, rng = instance._reward, np.random.default_rng(0)
    drawn = instance.values.sample(rng, 256), instance.sample_feedback(rng.random(256), rng)
    values = [*drawn, *instance.values.atoms, instance._breakpoints]
    values.append(instance.values.survival(np.arange(1025) / 1024))
    return _describe([values, reward, instance.setting, instance.lipschitz, instance.scale], seen)


def _describe_code(thing: Any, seen: _Walk) -> Any:
    if isinstance(thing, CodeType):
        settings = [(c, os.environ[c]) for c in thing.co_consts if type(c) is str and _is_set(c)]
        return thing.co_code, thing.co_names, _describe(thing.co_consts, seen), settings
    if isinstance(thing, FunctionType):  # a decorator copies __module__, but not the globals
        module = thing.__globals__.get("__name__") or "__main__"
    else:
        module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    seen.packages.add(package := module.partition(".")[0])
    label = module, getattr(thing, "__qualname__", "")
    if not is_users(module):
        if not hasattr(thing, "__wrapped__") or not isinstance(thing, FunctionType):
            return label, installed_digest(module), _describe(_captured(thing), seen)
        options = [x for x in _captured(thing) if type(x) in _PLAIN and package not in OUR_PACKAGES]
        return label, options, _describe(vars(thing)["__wrapped__"], seen)
    if isinstance(thing, ModuleType):
        return label, _whole_module(vars(thing))
    if isinstance(thing, type):
        members = {
            key: value
            for key, value in sorted(vars(thing).items())
            if key not in _BOOKKEEPING and not inspect.ismemberdescriptor(value)
        }
        return label, _describe([thing.__bases__, members], seen)
    names = {name for code in _all_code(thing.__code__) for name in code.co_names}
    used = _named_in(thing.__globals__ | _imported_by(thing), names, set())
    by_text = _whole_module(thing.__globals__) if names & {"globals", "eval", "exec"} else None
    state = thing.__defaults__, thing.__kwdefaults__, vars(thing), _captured(thing)
    return label, by_text, _describe([thing.__code__, state, used], seen)


def _is_set(name: str) -> bool:
    return name.isascii() and name.isidentifier() and name != "_" and name in os.environ


def _captured(function: Any) -> list[Any]:
    contents = []
    for cell in function.__closure__ or () if isinstance(function, FunctionType) else ():
        with suppress(ValueError):  # not filled yet
            contents.append(cell.cell_contents)
    return contents


def _whole_module(namespace: dict[str, Any]) -> Any:
    """Its source and its plain settings, for a module of which any part may be in use."""
    file = Path(namespace.get("__file__") or "")
    plain = [(k, v) for k, v in sorted(namespace.items()) if type(v) in _PLAIN and k[:2] != "__"]
    return file.is_file() and digest(file.read_bytes()), plain


def _named_in(namespace: dict[str, Any], names: set[str], visited: set[int]) -> dict[str, Any]:
    """What `names` reach in a namespace, and through it in the user's own modules."""
    found = {name: namespace[name] for name in sorted(names) if name in namespace}
    for name, value in list(found.items()):
        if isinstance(value, ModuleType) and id(value) not in visited and is_users(value.__name__):
            visited.add(id(value))
            found[f"{name}."] = _named_in(vars(value), names, visited)
    return found


def _imported_by(function: FunctionType) -> dict[str, Any]:
    """The user's modules that the function imports when it runs, perhaps late or seldom."""
    modules = {}
    for code in _all_code(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and (level.argval or _is_users_import(step.argval)):
                with suppress(ImportError):
                    modules[step.argval] = __import__(
                        step.argval, function.__globals__, None, members.argval, level.argval
                    )
    return modules


def _is_users_import(module: str) -> bool:
    package = module.partition(".")[0]
    if package in sys.modules:
        return is_users(package)
    spec = importlib.util.find_spec(package)
    if spec is None:
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(is_users_file(str(place)) for place in places)


def _all_code(code: CodeType) -> list[CodeType]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [code, *(found for constant in inner for found in _all_code(constant))]
