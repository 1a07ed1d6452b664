"""numba's compiler, cut down to what kernels need. This takes private parts of numba.

Left alone, numba optimises each kernel and makes machine code of it, and does both again inside
every caller. Here a kernel is only translated, and the entry that it ends up in is optimised once.
The arithmetic is numba's own.
"""

import operator
from collections.abc import Callable
from copy import copy
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

from llvmlite import binding
from numba.core import cgutils, ir, ir_utils, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.lowering import Lower
from numba.extending import intrinsic

from itn_gym.sim.jit_references import Reference, narrowed


class Promises(NamedTuple):
    """What the compiler may assume of a function. ``jit`` explains them."""

    is_tight: bool = False
    alone: tuple[str, ...] = ()
    has_long_loops: bool = False


def compiler_for(promises: Promises) -> type:
    return type("Compiler", (_Compiler,), {"promises": promises})


class _Compiler(CompilerBase):
    promises: Promises

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.metadata["promises"] = self.promises
        state.typingctx = copy(typing := state.typingctx)
        state.typingctx.resolve_function_type = partial(_resolve, typing)
        library = _Translation if state.flags.no_cpython_wrapper else _Library
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.library.unrolls = self.promises.has_long_loops
        pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.add_pass_after(_UseChoices, untyped_passes.IRProcessing)
        pipeline.passes = [
            (_Lowering if one is typed_passes.NativeLowering else one, text)
            for one, text in pipeline.passes
            if one not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]


_SIGNATURES: dict[Any, Any] = {}
_PLAIN = types.Number, types.Boolean, types.Array, types.BaseAnonymousTuple


def _resolve(typing: Any, function: Any, kinds: Any, named: Any) -> Any:
    """A call's signature. An operator's is kept, as numba tries dozens of templates for each."""
    is_operator = (
        getattr(getattr(function, "typing_key", function), "__module__", "") == "_operator"
    )
    if named or not (is_operator and all(isinstance(kind, _PLAIN) for kind in kinds)):
        return typing.resolve_function_type(function, kinds, named)
    if (key := (function, *kinds)) not in _SIGNATURES:
        _SIGNATURES[key] = typing.resolve_function_type(function, kinds, named)
    return _SIGNATURES[key]


# These serve what kernels do not have: `with`, `raise`, `isinstance`, closures, comprehensions,
# array expressions and numba's literal values.
_NEEDLESS = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
)


class _Library(JITCodeLibrary):
    unrolls: bool

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.slp_vectorization = True, False
        options.loop_unrolling = options.loop_interleaving = self.unrolls
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Translation(_Library):
    """A kernel's code, only ever linked into that of its callers."""

    def _optimize_final_module(self) -> None:
        passes = binding.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.run(self._final_module, self._codegen._pass_builder())

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to write it to


class _Lower(Lower):
    def extract_function_arguments(self) -> list[Any]:
        context, promises = self.context, self.metadata["promises"]
        self.fnargs = list(super().extract_function_arguments())
        given = iter(self.call_conv.get_arguments(self.function))
        for n, kind in enumerate(self.fndesc.argtypes):
            parts = [next(given) for _ in context.get_arg_packer([kind]).argument_types]
            if isinstance(kind, Reference) and not self.flags.forceinline:
                # No store changes a tuple, so loops need not read its fields again.
                parts[0].add_attribute("noalias")
                size = context.get_abi_sizeof(context.get_value_type(kind.target))
                parts[0].attributes.dereferenceable, parts[0].attributes.align = size, 8
            elif isinstance(kind, types.Array) and promises.is_tight:
                data = context.data_model_manager[kind].get_field_position("data")
                parts[data].add_attribute("noalias")
            if self.fndesc.args[n] in promises.alone:
                self.fnargs[n] = narrowed(context, self.builder, kind, self.fnargs[n])
        return self.fnargs

    def incref(self, *_: Any) -> None:
        """Nothing counts references."""

    decref = delvar = incref

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        signature, context = self.fndesc.calltypes[expr], self.context
        if op is operator.pow or not all(isinstance(a, types.Number) for a in signature.args):
            return super().lower_binop(resty, expr, op)
        # numba would first search for a form with constant operands, which only a power has.
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        function = context.typing_context.resolve_value_type(op)
        exact = _resolve(context.typing_context, function, signature.args, {})
        result = context.get_function(function, exact)(self.builder, operands)
        return context.cast(self.builder, result, signature.return_type, resty)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op != "iternext" or not self._counts_up(expr.value):
            return super().lower_expr(resty, expr)
        # numba also counts down what is left, and that second counter stays in the machine code.
        builder, kind = self.builder, self.typeof(expr.value.name)
        steps = self.context.make_helper(builder, kind, self.loadvar(expr.value.name))
        pair = self.context.make_helper(builder, resty)
        pair.first = number = builder.load(steps.iter)
        pair.second = builder.icmp_signed("<", number, steps.stop)
        builder.store(builder.add(number, number.type(1), flags=["nsw"]), steps.iter)
        return pair._getvalue()

    def _counts_up(self, iterator: Any) -> bool:
        """Whether it comes straight from a ``range`` without a step."""

        def source(variable: Any) -> Any:
            return ir_utils.guard(ir_utils.get_definition, self.func_ir, variable)

        if self.typeof(iterator.name) != types.range_iter64_type:
            return False
        if getattr(start := source(iterator), "op", None) != "getiter":
            return False
        if getattr(call := source(start.value), "op", None) != "call":
            return False
        return getattr(source(call.func), "value", None) is range and 0 < len(call.args) < 3

    def lower_getitem(self, resty: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if not self._is_element(array, index):
            return super().lower_getitem(resty, expr, array, index, signature)
        dtype = self.typeof(array.name).dtype
        item = self.context.unpack_value(self.builder, dtype, self._element(array, index))
        return self.context.cast(self.builder, item, dtype, resty)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        kind, context, builder = self.typeof(value.name), self.context, self.builder
        if isinstance(kind, types.Number | types.Boolean) and self._is_element(array, index):
            dtype = self.typeof(array.name).dtype
            item = context.cast(builder, self.loadvar(value.name), kind, signature.args[2])
            item = context.cast(builder, item, signature.args[2], dtype)
            context.pack_value(builder, dtype, item, self._element(array, index))
        else:
            super().lower_setitem(array, index, value, signature)

    def _is_element(self, array: Any, index: Any) -> bool:
        """Whether ``array[index]`` is one element of an array in C order."""
        kind = self.typeof(array.name)
        if not (isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned and index):
            return False
        axes = self.typeof(index.name)
        axes = list(axes) if isinstance(axes, types.BaseTuple) else [axes]
        return 0 < len(axes) == kind.ndim and all(isinstance(a, types.Integer) for a in axes)

    def _element(self, array: Any, index: Any) -> Any:
        """Its address, in a fraction of the instructions that numba would write."""
        context, builder = self.context, self.builder
        fields, value = (
            context.data_model_manager[self.typeof(array.name)],
            self.loadvar(array.name),
        )
        kinds, positions = [self.typeof(index.name)], [self.loadvar(index.name)]
        if isinstance(kinds[0], types.BaseTuple):
            kinds, positions = kinds[0], cgutils.unpack_tuple(builder, positions[0], len(kinds[0]))
        offset = None
        for axis, (kind, given) in enumerate(zip(kinds, positions, strict=True)):
            position = context.cast(builder, given, kind, types.intp)
            size = builder.extract_value(value, [fields.get_field_position("shape"), axis])
            if kind.signed and not self.metadata["promises"].is_tight:
                is_negative = cgutils.is_neg_int(builder, position)
                position = builder.select(is_negative, builder.add(position, size), position)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, position, size, axis)
            offset = builder.add(builder.mul(offset, size), position) if axis else position
        return builder.gep(fields.get(builder, value, "data"), [offset], inbounds=True)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "itn_gym_lowering"
    lowering_class = _Lower


def _choice(beats: Callable[[Any, Any], bool]) -> Any:
    @intrinsic
    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = types.unliteral(typing.unify_types(first, second))

        def build(context: Any, builder: Any, _: Any, pair: Any) -> Any:
            compare = context.get_function(beats, types.boolean(kind, kind))
            return builder.select(compare(builder, pair[::-1]), pair[1], pair[0])

        return kind(kind, kind), build

    return choose


_CHOICES = {id(min): _choice(operator.lt), id(max): _choice(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class _UseChoices(FunctionPass):
    """``min`` and ``max`` of two numbers, without compiling a function for each pair of types."""

    _name = "itn_gym_use_choices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                called, *others = state.func_ir._definitions[call.func.name]
                if len(call.args) == 2 and isinstance(called, ir.Global) and not others:
                    called.value = _CHOICES.get(id(called.value), called.value)
        return True
