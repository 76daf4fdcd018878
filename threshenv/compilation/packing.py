"""An object's attributes, packed into a buffer for its compiled methods.

Arrays and generators are shared with Python. An attribute that compiled code assigns moves into
the buffer, and comes back when Python assigns any attribute, copies the object or asks for `vars`.
"""

import struct
import weakref
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import types

from . import numba_internals as internals
from .functions import explain_failure, source_of
from .handles import as_constant, behind
from .layouts import PROTOCOL, Field, Layout, Plan, layout_for

_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}
_FORMATS = {types.boolean: "?", types.int64: "q", types.float64: "d"}
_MISSING = object()


class Linked:
    """Something whose address compiled objects hold. When that changes, they pack again."""

    address = 0
    #: Whether it holds a part that only Python can run. Then its holders run in Python too.
    interpreted = False

    def __init__(self) -> None:
        self.holders: weakref.WeakSet[Any] = weakref.WeakSet()

    def link(self) -> Any:
        """Make `address` good, and return its Numba type."""
        raise NotImplementedError

    def release_holders(self) -> None:
        for holder in list(self.holders):
            holder.forget(self)
        self.holders.clear()


class Packed(Linked):
    def __init__(self, owner: Any, plan: Plan) -> None:
        super().__init__()
        self._owned: list[tuple[Callable[..., Any], int]] = []
        self._owner = weakref.ref(owner)
        found = {name: getattr(owner, name, _MISSING) for name in sorted(plan.used)}
        #: The attributes as they were. This keeps alive whatever the buffer points at.
        self.originals = {name: value for name, value in found.items() if value is not _MISSING}
        if plan.set_by_reset - set(self.originals) and plan.set_by_reset.isdisjoint(
            own_dict(owner)
        ):
            raise RuntimeError(f"call reset() on this {plan.name} first")
        self._values = {name: _native(value, plan) for name, value in self.originals.items()}
        kinds = {name: _kind(name, value, plan) for name, value in self._values.items()}
        for part in (value for value in self._values.values() if isinstance(value, Linked)):
            part.holders.add(self)
            self.interpreted |= part.interpreted
        self.layout: Layout = layout_for(plan, kinds)
        #: By name, the machine code of methods that need no choice among types, ready to call.
        self.shortcuts: dict[str, Callable[..., Any]] = {}
        self._buffer = np.zeros(self.layout.size // 8, np.int64)
        self.address = self._buffer.ctypes.data
        self.live: dict[str, Field] = {}
        for name, field in self.layout.fields.items() if not self.interpreted else ():
            self._store(field, self._values[name])
            if field.live and not isinstance(field.type, internals.Pointer | types.Dispatcher):
                self.live[name] = field
        for name in self.live:
            own_dict(owner).pop(name, None)
        own_dict(owner)["_packed"] = self

    def link(self) -> Any:
        return self.layout.type

    def read(self, name: str) -> Any:
        field = self.live[name]
        if field.type in _FORMATS:
            return behind(
                struct.unpack_from(_FORMATS[field.type], self._buffer.data, field.offset)[0]
            )
        return self.anchored(internals.movers(field.type, False).load(self.address + field.offset))

    def anchored(self, value: Any) -> Any:
        """A result of compiled code, made safe to keep: a view must keep its memory alive."""
        if isinstance(value, np.ndarray) and value.base is None and not value.flags.owndata:
            view = SimpleNamespace(__array_interface__=value.__array_interface__, of=self._values)
            return np.asarray(view)
        return tuple(map(self.anchored, value)) if type(value) is tuple else behind(value)

    def forget(self, part: Linked | None = None) -> None:
        """Give the owner its attributes back."""
        owner = self._owner()
        if owner is not None and owner._packed is self:
            self.release_holders()
            own_dict(owner).update({name: self.read(name) for name in self.live})
            for name in ("_packed", *self.shortcuts):
                if name == "_packed" or own_dict(owner).get(name) is self.shortcuts[name]:
                    del own_dict(owner)[name]

    def _store(self, field: Field, value: Any) -> None:
        if isinstance(value, Linked):
            self._buffer[field.offset // 8] = value.address
        elif field.type in _FORMATS:
            struct.pack_into(_FORMATS[field.type], self._buffer.data, field.offset, value)
        elif not isinstance(field.type, types.Dispatcher | types.NoneType):
            movers = internals.movers(field.type, field.borrowed)
            movers.store(address := self.address + field.offset, value)
            if not field.borrowed:
                self._owned.append((movers.release, address))

    def __del__(self) -> None:
        for release, address in self._owned:
            release(address)


def packed(owner: Any) -> Packed:
    return owner._packed or Packed(owner, plan_of(type(owner)))


def compile_method(owner: Any, name: str, arguments: tuple[Any, ...]) -> tuple[Packed, Any]:
    """Compile for these argument types, widening attributes until each holds what it is given."""
    while True:
        state = packed(owner)
        tried = [(plan, dict(plan.widened)) for plan in list(PLANS.values())]
        jitted = state.layout.method(name)
        try:
            jitted.compile((state.layout.type, *arguments))
            return state, jitted
        except Exception:
            if all(plan.widened == before for plan, before in tried):
                explain_failure()
                raise
            internals.FAILURES.clear()
            _unpack_all(state)


def _unpack_all(state: Packed) -> None:
    for part in state._values.values():
        if isinstance(part, Packed):
            _unpack_all(part)
    state.forget()


PLANS: "weakref.WeakKeyDictionary[type, Plan]" = weakref.WeakKeyDictionary()


def plan_of(cls: Any) -> Plan:
    if cls not in PLANS:  # as in a worker, where the class arrives in a pickle
        PLANS[cls] = Plan(cls.__bases__[-1], vars(cls)["_compile_options"])
    return PLANS[cls]


def is_decorated(thing: Any) -> bool:
    """Whether the object's own class is decorated. A subclass does not inherit that."""
    return "_compile_options" in vars(type(thing))


def is_compiled(thing: Any) -> bool:
    """Whether `@threshenv.compiled` is in effect on this object.

    It is not for an undecorated subclass, where a method has been replaced, or under
    `NUMBA_DISABLE_JIT=1`.

    >>> is_compiled(object())
    False
    """
    return is_decorated(thing) and all(
        name not in own_dict(thing) and hasattr(getattr(type(thing), name), "compile_options")
        for name in plan_of(type(thing)).entries.intersection(PROTOCOL)
    )


class Packable:
    """The first base of a compiled class, through which Python sees an ordinary object."""

    _packed: Packed | None = None


own_dict: Callable[[Any], dict[str, Any]] = vars(Packable)["__dict__"].__get__


def _native(value: Any, plan: Plan) -> Any:
    if is_decorated(value):
        return packed(value)
    if isinstance(value, FunctionType):
        return source_of(value, plan.options).dispatcher()
    if isinstance(value, np.float64 | np.int64 | np.bool_):
        return value.item()
    return as_constant(value)


def _kind(name: str, value: Any, plan: Plan) -> Any:
    """The Numba type that holds the attribute, or why none does."""
    if isinstance(value, Linked):
        return value.link()
    if value is None and name in plan.assigned:
        plan.widened.setdefault(name, types.Optional(types.int64))
    try:
        kind = type_of(value)
        if type(value) is int:
            struct.pack("q", value)
    except (ValueError, struct.error, numba.NumbaError):
        kind = None
    if kind is None or isinstance(value, dict | set):
        return (
            f"is a {type(value).__name__}, which compiled code cannot hold. Keep numbers, NumPy "
            "arrays, the generator or compiled objects, and copy the rest out in reset()."
        )
    return internals.unify(kind, plan.widened[name]) or kind if name in plan.widened else kind


_ARRAY_TYPES: dict[tuple[Any, ...], Any] = {}


def type_of(value: Any) -> Any:
    """`numba.typeof`, which takes some 10 µs for an array, remembered."""
    if type(value) is not np.ndarray:
        return _SCALARS.get(type(value)) or numba.typeof(value)
    key = value.dtype, value.ndim, value.flags.num
    if key not in _ARRAY_TYPES:
        _ARRAY_TYPES[key] = numba.typeof(value)
    return _ARRAY_TYPES[key]
