"""Every use of Numba beyond `njit`. docs/architecture.md says what each one buys."""

import contextlib
import hashlib
import operator
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
from llvmlite import ir as llvm
from numba import types
from numba.core import caching, cgutils, compiler, compiler_machinery, imputils, ir, registry
from numba.core import typed_passes as passes
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
    unbox,
)

#: By name, what each `Pointer` points at. Types hold the name alone, so that they can be cached.
POINTEES: dict[str, Any] = {}
#: Each function that failed to compile, with its error. A callee comes before its callers.
FAILURES: list[tuple[Any, Exception]] = []
#: Goes into the name of a type whose code another process could not find again.
THIS_PROCESS = uuid.uuid4().hex


def dispatcher(
    function: Any, digest: str | None, *, counts_references: bool, **options: Any
) -> Any:
    """`function` under `njit`. With a digest of all that it uses, it is cached on disk."""
    options |= {"_nrt": counts_references, "no_cfunc_wrapper": True, "pipeline_class": _Pipeline}
    jitted = numba.njit(nogil=True, **options)(function)
    # Numba would compile a callee anew for each constant that it is passed.
    template = jitted.get_call_template
    jitted.get_call_template = lambda kinds, named: template(
        tuple(map(types.unliteral, kinds)), named
    )
    if digest is not None:
        jitted._cache = _DiskCache(digest)
    return jitted


def address_of(jitted: Any, arguments: tuple[Any, ...]) -> int:
    result = jitted.overloads[arguments]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@cache
def size_of(kind: Any) -> int:
    context = registry.cpu_target.target_context
    context.refresh()  # loads the models of less usual types
    return int(context.get_abi_sizeof(context.get_data_type(kind)))


def unify(first: Any, second: Any) -> Any:
    """The narrowest type that holds both, or None."""
    return registry.cpu_target.typing_context.unify_pairs(first, second)


class _DiskCache(caching.NullCache):
    """A checksummed file for each compilation. Whatever cannot be read or written is compiled."""

    def __init__(self, digest: str) -> None:
        self._digest = digest

    def _path(self, signature: Any, codegen: Any) -> Path:
        # Not beside the source: pip would leave that behind, to shadow a later editable install.
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        settings = numba.__version__, sys.version, codegen.magic_tuple(), numba.config.BOUNDSCHECK
        code = self._digest, _own_digest(), str(signature), int(numba.config.OPT)
        key = repr((code, settings)).encode()
        folder = Path(numba.config.CACHE_DIR or home, "threshenv")
        return folder / f"{hashlib.sha256(key).hexdigest()[:32]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            stored = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or result.lifted or THIS_PROCESS in str(signature):
            return
        with contextlib.suppress(Exception):
            path, code = self._path(signature, result.codegen), pickle.dumps(result._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)


@cache
def _own_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


class Pointer(types.Type):
    """A bare address, which costs no reference counting. Python passes it as an int."""

    @property
    def pointee(self) -> Any:
        return POINTEES[self.name]


class State(Pointer):
    """`self` in a compiled method. It points at attributes placed as a `Layout` says."""


class Rows(Pointer):
    """A `Roster`: for each member, a row with the addresses of its state and of its methods."""


class Row(Pointer):
    """One of those rows."""


for _kind in (State, Rows, Row):
    register_model(_kind)(models.OpaqueModel)


@unbox(State)
def _unbox_state(kind: Any, address: Any, c: Any) -> Any:
    return NativeValue(c.pyapi.long_as_voidptr(address))


def _bound(owner: Any, name: str, resolve: Callable[..., Any]) -> Any:
    class Method(templates.AbstractTemplate):
        key = (Pointer, name)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            arguments = (owner, *map(types.unliteral, arguments))
            signature = resolve(self.context, arguments, keywords)
            return signature if signature.recvr else signature.as_method()

    return types.BoundFunction(Method, owner)


@infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = Pointer

    def generic_resolve(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Row):
            return _bound(owner, name, lambda *_: owner.pointee[name].replace(recvr=owner))
        layout = owner.pointee
        if name in layout.getters:
            getter = types.Dispatcher(layout.method(name))
            return getter.get_call_type(self.context, (owner,), {}).return_type
        if name in layout.methods:
            return _bound(owner, name, types.Dispatcher(layout.method(name)).get_call_type)
        return layout.field(name).type


def _call(context: Any, builder: Any, jitted: Any, signature: Any, arguments: Any) -> Any:
    call = context.get_function(types.Dispatcher(jitted), signature)
    return call(builder, arguments)


def _slot(context: Any, builder: Any, address: Any, kind: Any, offset: int) -> Any:
    place = builder.gep(address, [context.get_constant(types.intp, offset)])
    return builder.bitcast(place, context.get_data_type(kind).as_pointer())


@cache
def declare_method(name: str) -> None:
    """Teach Numba to call methods of this name. It must know before it starts on a caller."""

    @lower_builtin((Pointer, name), Pointer, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        owner = signature.args[0]
        if isinstance(owner, State):
            return _call(context, builder, owner.pointee.method(name), signature, arguments)
        convention, returned = context.call_conv, signature.return_type
        state, method = (
            builder.load(_slot(context, builder, arguments[0], types.voidptr, 8 * column))
            for column in (0, 1 + list(owner.pointee).index(name))
        )
        method = builder.bitcast(
            method, convention.get_function_type(returned, signature.args).as_pointer()
        )
        status, result = convention.call_function(
            builder, method, returned, signature.args, [state, *arguments[1:]]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result


def _load_constant(builder: Any, place: Any) -> Any:
    """Load what compiled code never assigns, so marked that a loop need load it only once."""
    kind = place.type.pointee
    if not isinstance(kind, llvm.Aggregate):
        value = builder.load(place)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = llvm.Constant(kind, None)
    for i in range(len(kind)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, place, 0, i))
        value = builder.insert_value(value, part, i)
    return value


@lower_getattr_generic(State)
def _get(context: Any, builder: Any, owner: Any, address: Any, name: str) -> Any:
    layout = owner.pointee
    if name in layout.getters:
        getter = layout.method(name)
        return _call(context, builder, getter, getter.overloads[owner,].signature, [address])
    field = layout.field(name)
    place = _slot(context, builder, address, field.type, field.offset)
    value = context.unpack_value(builder, field.type, place) if field.live else None
    if not field.live:
        stored = _load_constant(builder, place)
        value = context.data_model_manager[field.type].from_data(builder, stored)
    if field.borrowed:  # Python keeps it alive, so no reference is counted
        struct = context.make_helper(builder, field.type, value)
        struct.meminfo = cgutils.get_null_value(struct.meminfo.type)
        return struct._getvalue()
    return imputils.impl_ret_borrowed(context, builder, field.type, value)


def _keep_reference_counts(builder: Any) -> None:
    """Older Numba drops every count from a function that, by its types, keeps no array."""
    builder.module.add_named_metadata("numba_args_may_always_need_nrt", [builder.function.name])


@lower_setattr_generic(State)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = signature.args[0].pointee.field(name)
    place = _slot(context, builder, arguments[0], field.type, field.offset)
    old = context.unpack_value(builder, field.type, place)
    if context.data_model_manager[field.type].contains_nrt_meminfo():
        _keep_reference_counts(builder)
    context.nrt.incref(builder, field.type, arguments[1])
    context.pack_value(builder, field.type, arguments[1], place)
    context.nrt.decref(builder, field.type, old)


@intrinsic
def _row(typing: Any, rows: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = context.get_constant(types.intp, 8 * (1 + len(rows.pointee)))
        return builder.gep(arguments[0], [builder.mul(arguments[1], width)])

    return Row(rows.name)(rows, types.intp), generate


@overload(operator.getitem, inline="always")
def _index_rows(rows: Any, index: Any) -> Any:
    def index_rows(rows: Any, index: Any) -> Any:
        return _row(rows, index)

    return index_rows if isinstance(rows, Rows) else None


@intrinsic
def _present(typing: Any, optional: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], optional, optional.type)  # raises at None

    return optional.type(optional), generate


# An attribute that began as None can be an index once it is a number.
@overload(operator.getitem)
def _get_at_optional(array: Any, index: Any) -> Any:
    def get(array: Any, index: Any) -> Any:
        return array[_present(index)]

    return get if isinstance(index, types.Optional) else None


@overload(operator.setitem)
def _set_at_optional(array: Any, index: Any, item: Any) -> Any:
    def put(array: Any, index: Any, item: Any) -> None:
        array[_present(index)] = item

    return put if isinstance(index, types.Optional) else None


class Movers(NamedTuple):
    """Moves a value of one type between Python and an address."""

    store: Callable[[int, Any], None]  # the place then owns a reference, unless it is borrowed
    load: Callable[[int], Any]
    release: Callable[[int], None]


@cache
def movers(kind: Any, borrowed: bool) -> Movers:
    def place(context: Any, builder: Any, address: Any) -> Any:
        _keep_reference_counts(builder)
        return builder.inttoptr(address, llvm.PointerType(context.get_data_type(kind)))

    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not borrowed:
            context.nrt.incref(builder, kind, arguments[1])
        context.pack_value(builder, kind, arguments[1], place(context, builder, arguments[0]))
        return context.get_dummy_value()

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.unpack_value(builder, kind, place(context, builder, arguments[0]))
        return imputils.impl_ret_borrowed(context, builder, kind, value)

    def release(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.unpack_value(builder, kind, place(context, builder, arguments[0]))
        context.nrt.decref(builder, kind, value)
        return context.get_dummy_value()

    def entry_point(generate: Any, signature: Any) -> Any:
        two = intrinsic(lambda typing, address, value: (signature, generate))
        one = intrinsic(lambda typing, address: (signature, generate))
        function = (lambda a, b: two(a, b)) if generate is store else (lambda a: one(a))
        digest = hashlib.sha256(f"{kind}{borrowed}".encode()).hexdigest()[:16]
        function.__qualname__ = name = f"{generate.__name__}_{digest}"
        return dispatcher(function, name, counts_references=True).compile(signature.args)

    storing = entry_point(store, types.none(types.intp, kind))
    if borrowed:  # then Python has the value, and the place needs no release
        return Movers(storing, NotImplemented, NotImplemented)
    releasing = entry_point(release, types.none(types.intp))
    return Movers(storing, entry_point(load, kind(types.intp)), releasing)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _CheckAssignments(compiler_machinery.AnalysisPass):
    """Left alone, Numba would cut 0.5 to 0 to store it in an attribute that began as an int."""

    _name = "threshenv_check_assignments"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for step in block.find_insts(ir.SetAttr):
                if isinstance(owner := state.typemap[step.target.name], State):
                    given = types.unliteral(state.typemap[step.value.name])
                    if fault := owner.pointee.fault_in_assigning(step.attr, given):
                        raise numba.TypingError(fault, loc=step.loc)
        return False


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_CheckAssignments, passes.NopythonTypeInference)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except Exception as error:
            FAILURES.append((function, error))
            raise
