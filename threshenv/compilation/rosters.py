"""Objects of any class behind one interface, so that their caller is compiled only once."""

from typing import Any

import numpy as np
from numba import types

from . import numba_internals as internals
from .packing import Linked, Packed, compile_method, is_compiled, packed

_TYPES = {
    None: types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    np.ndarray: types.float64[::1],
}


class Roster(Linked):
    """A list of `size` objects whose methods compiled code calls through pointers.

    Each keyword names a method, with its argument types and then its result's. While any member
    is not compiled, or does not fit those types, whatever holds the roster runs in Python.
    """

    def __init__(self, size: int, **methods: tuple[Any, ...]) -> None:
        super().__init__()
        self._methods, self._members = methods, [None] * size
        self._signatures = {
            name: _TYPES[kinds[-1]](*(_TYPES[kind] for kind in kinds[:-1]))
            for name, kinds in methods.items()
        }
        self._table = np.zeros((size, 1 + len(methods)), np.int64)
        self.address = self._table.ctypes.data
        self._rows: dict[Packed, set[int]] = {}
        self._states: list[Packed | None] = [None] * size
        self._stale: set[int] = set()
        self._in_python: set[int] = set()

    @property
    def interpreted(self) -> bool:  # type: ignore[override]
        return bool(self._in_python)

    def __getitem__(self, index: int) -> Any:
        return self._members[index]

    def __setitem__(self, index: int, member: Any) -> None:
        was_interpreted, self._members[index] = self.interpreted, member
        self._link_row(index)
        if self.interpreted != was_interpreted:
            self.release_holders()

    def link(self) -> Any:
        while self._stale:
            self._link_row(self._stale.pop())
        name = f"Roster{self._signatures}"
        internals.POINTEES[name] = self._signatures
        for method in self._signatures:
            internals.declare_method(method)
        return internals.Rows(name)

    def forget(self, state: Packed) -> None:
        if state in self._rows:
            self._stale |= self._rows[state]
            self.release_holders()

    def _link_row(self, index: int) -> None:
        if (old := self._states[index]) is not None:
            self._rows[old].discard(index)
            if not self._rows[old]:
                del self._rows[old]
        member, self._states[index] = self._members[index], None
        self._in_python.add(index)
        row = None if member is None else self._row(member)
        if row is not None:
            self._states[index] = state = packed(member)
            self._table[index] = state.address, *row
            self._rows.setdefault(state, set()).add(index)
            state.holders.add(self)
        if member is None or row is not None:
            self._in_python.discard(index)

    def _row(self, member: Any) -> list[int] | None:
        if not is_compiled(member) or packed(member).interpreted:
            return None
        layout, row = packed(member).layout, []
        for name, signature in self._signatures.items():
            method = layout.methods.get(name)
            if method is None or method.function.__code__.co_argcount != 1 + len(signature.args):
                return None
            if (name, signature) not in layout.addresses:
                state, jitted = compile_method(member, name, signature.args)
                if state.layout is not layout:  # an attribute was widened
                    return self._row(member)
                arguments = (layout.type, *signature.args)
                returned = types.unliteral(jitted.overloads[arguments].signature.return_type)
                fits = returned == signature.return_type
                layout.addresses[name, signature] = fits and internals.address_of(jitted, arguments)
            row.append(layout.addresses[name, signature])
        return row if all(row) else None

    def __getstate__(self) -> tuple[Any, ...]:
        return self._methods, self._members

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Roster.__init__(self, len(state[1]), **state[0])
        self._members, self._stale = state[1], set(range(len(state[1])))
