"""Compile an entry to an object file that needs neither Numba nor Python to run.

This is the only file that imports Numba. It uses private parts, which is why pyproject.toml bounds Numba's version.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.np.arrayobj import populate_array

from .marks import MAX_RESULTS, Instruction, Memory, Signature, new_instructions, new_kernels

# Without Numba's runtime, handing an array on costs no reference counting.
OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}

_WORD = ir.IntType(64)
_DATA_OFFSET = object.__basicsize__  # in NumPy's C interface, an array's data pointer follows the object's header


def compile_entry(function: Callable[..., Any], signature: Signature, symbol: str) -> bytes:
    """Return the object file of an entry for these argument types.

    Its one function takes a frame, and is named `symbol`.
    """
    with global_compiler_lock, _translating_only():
        while new_kernels:
            extending.register_jitable(forceinline=True, **OPTIONS)(new_kernels.pop())
        while new_instructions:
            _introduce(new_instructions.pop())
        arguments = _argument_reader(signature)

        def framed(frame: Any) -> None:
            _store_results(frame, function(*arguments(frame)))

        (result,) = numba.jit(types.void(types.CPointer(types.int64)), **OPTIONS)(framed).overloads.values()
        module = llvm.parse_assembly(result.library.get_llvm_str())
        _export_only(module, result.fndesc.mangled_name, symbol)
        return _optimised(module, _translator()._tm)


class _PlainLibrary(codegen.JITCodeLibrary):
    """LLVM code as Numba wrote it. Numba would optimise and load every kernel, and then again inside each caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Translator(codegen.JITCPUCodegen):
    """A code generator for Numba that only translates Python to LLVM code."""

    _library_class = _PlainLibrary

    def set_env(self, *_: Any) -> None:
        """Nothing is loaded, so there is nothing to tell about its Python environment."""


@cache
def _translator() -> Any:
    return _Translator("gapsql")


@contextmanager
def _translating_only() -> Iterator[None]:
    """Borrow two of Numba's globals, while its lock keeps the host's own functions from compiling.

    NUMBA_DISABLE_JIT=1 is for debugging one's own code. Vector instructions have no Python form to fall back on.
    """
    config.reload_config()
    context = cpu_target.target_context
    settings = vars(config)
    borrowed = context._internal_codegen, settings["DISABLE_JIT"]
    context._internal_codegen = _translator()
    settings["DISABLE_JIT"] = False
    try:
        yield
    finally:
        context._internal_codegen, settings["DISABLE_JIT"] = borrowed


def _export_only(module: Any, name: str, symbol: str) -> None:
    """Give the function `name` the name `symbol`, and hide all else in the module, so that it can be inlined."""
    for value in (*module.functions, *module.global_variables):
        if value.name == name:
            value.name = symbol
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"


def _optimised(module: Any, machine: Any) -> bytes:
    """Optimise a module, and return it as an object file."""
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    if needed := [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]:
        raise TypeError(f"A kernel calls {needed}, which a process without Numba does not have.")
    return bytes(machine.emit_object(module))


def _argument_types(signature: Iterator[Any], count: int | None = None) -> Iterator[Any]:
    """Turn the next `count` arguments of a flat signature, or all of them, into Numba's types."""
    for number, kind in enumerate(signature, 1):
        if kind is int or kind is bool:
            yield types.int64 if kind is int else types.boolean
        elif isinstance(kind, type):
            yield types.BaseTuple.from_types(list(_argument_types(signature, len(vars(kind)["_fields"]))), kind)
        else:
            yield types.Array(numba.from_dtype(kind), 1, "C")
        if number == count:
            return


def _argument_reader(signature: Signature) -> Any:
    """Return an intrinsic that makes the tuple of arguments from the words that `entry` put in the frame."""
    all_types = types.Tuple.from_types(list(_argument_types(iter(signature))))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        place = MAX_RESULTS

        def word() -> Any:
            nonlocal place
            place += 1
            return builder.load(builder.gep(values[0], [_WORD(place)]))

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(member) for member in kind])
            if not isinstance(kind, types.Array):
                return context.cast(builder, word(), types.int64, kind)
            array = context.make_array(kind)(context, builder)
            element = context.get_data_type(kind.dtype)
            field = builder.inttoptr(builder.add(word(), _WORD(_DATA_OFFSET)), element.as_pointer().as_pointer())
            size = _WORD(context.get_abi_sizeof(element))
            populate_array(array, builder.load(field), [word()], [size], size, meminfo=None)
            return array._getvalue()

        return read(all_types)

    return extending.intrinsic(lambda _, frame: (all_types(frame), generate))


@extending.intrinsic  # type: ignore[untyped-decorator]
def _store_results(_: Any, frame: Any, result: Any) -> Any:
    """Write the number of a function's results, and then the results, to the start of the frame."""
    several = isinstance(result, types.BaseTuple)
    kinds = list(result) if several else [result]
    kinds = [kind for kind in kinds if kind != types.none]
    assert len(kinds) <= MAX_RESULTS

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        results = cgutils.unpack_tuple(builder, values[1]) if several else values[1:]
        words = [context.cast(builder, value, kind, types.int64) for kind, value in zip(kinds, results, strict=False)]
        for place, word in enumerate([_WORD(len(words)), *words]):
            builder.store(word, builder.gep(values[0], [_WORD(place)]))

    return types.void(frame, result), generate


class _Vector(types.Type):
    """A vector that kernels can hold in a variable, and so in registers."""

    def __init__(self, llvm_type: Any) -> None:
        self.llvm_type = llvm_type
        super().__init__(str(llvm_type))


@extending.register_model(_Vector)
class _VectorModel(extending.models.PrimitiveModel):
    """Tells Numba to hold a vector as one value of LLVM's vector type."""

    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm_type)


def _introduce(instruction: Instruction) -> None:
    """Teach Numba an instruction: its type, and the LLVM code that a call of it becomes."""
    returns = types.void if instruction.returns is None else types.int64
    if isinstance(instruction.returns, ir.VectorType):
        returns = _Vector(instruction.returns)

    class Typing(AbstractTemplate):
        key = instruction.name

        def generic(self, arguments: Any, _: Any) -> Any:
            return returns(*(types.int64 if kind in types.integer_domain else kind for kind in arguments))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def operand(kind: Any, value: Any) -> Any:
            if not isinstance(kind, types.Array):
                return value
            array = context.make_array(kind)(context, builder, value)
            return Memory(array.data, context.get_data_type(kind.dtype), partial(_check, context, builder, array))

        return instruction.emit(builder, *map(operand, signature.args, values)) or context.get_dummy_value()

    infer_global(instruction.name, types.Function(Typing))
    extending.lower_builtin(instruction.name, types.VarArg(types.Any))(lower)


def _check(context: Any, builder: Any, array: Any, index: Any) -> None:
    """Emit a test that an index lies in an array, if bounds checks are on."""
    if context.enable_boundscheck:
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, array.nitems)):  # or negative
            context.call_conv.return_user_exc(builder, IndexError, ())
