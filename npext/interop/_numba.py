"""`Distribution` and `Family` as a type of numba's, with the methods `sample` and `ppf`."""

# numba's stubs leave out some of its types.
# mypy: disable-error-code="attr-defined, assignment"

import hashlib
import sys
from functools import cache
from inspect import Parameter, Signature
from typing import Any

from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.core.imputils import impl_ret_new_ref, lower_builtin, lower_constant
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, bound_function, infer_getattr
from numba.extending import NativeValue, box, models, register_model, unbox

from . import _numba_calls

_REALS = (types.Integer, types.Float)
# The bounds and the two parameters that a call may leave out.
_OMITTED = (float("-inf"), float("inf"), 0.0, 0.0)
_ADDRESSES = types.UniTuple(types.uintp, 2)
_NUMBERS = types.UniTuple(types.float64, len(_OMITTED))
# Compiled code has the addresses of the globals that it uses built in, so they must never die.
_constants: list[Any] = []


@cache
def _build_digest() -> str:
    """Return a hash of all that compiled code depends on: our C, and the code that calls it."""
    digest = hashlib.sha256()
    for module in (sys.modules["npext._native._kernels"], _numba_calls, sys.modules[__name__]):
        digest.update(module.__loader__.get_data(module.__file__))  # type: ignore[union-attr]
    return digest.hexdigest()


class SamplerType(types.Type):  # type: ignore[misc]
    """A family with these parameters, or a distribution if there are none."""

    # What a type has that was unpickled from the cache of a release without this attribute.
    build = ""

    def __init__(self, params: tuple[str, ...], integer: bool) -> None:
        self.params, self.integer, self.build = params, integer, _build_digest()
        kind = f"Family({', '.join(params)})" if params else "Distribution"
        super().__init__(f"npext.{kind}[{'int64' if integer else 'float64'}]")

    @property
    def key(self) -> tuple[str, str]:
        """numba looks up cached code by this. Another build's has other C signatures built in."""
        return self.name, self.build


@register_model(SamplerType)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: SamplerType) -> None:
        # `meminfo` holds a reference to `parent`, which owns what the two addresses point at.
        members = [("meminfo", types.MemInfoPointer(types.voidptr)), ("parent", types.pyobject)]
        super().__init__(manager, kind, [*members, ("addresses", _ADDRESSES)])


@unbox(SamplerType)
def _unbox(kind: SamplerType, sampler: Any, c: Any) -> Any:
    native = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    addresses = c.pyapi.object_getattr_string(sampler, "_addresses")
    failed = cgutils.is_null(c.builder, addresses)
    with c.builder.if_then(c.builder.not_(failed), likely=True):
        native.addresses = c.unbox(_ADDRESSES, addresses).value
        c.pyapi.decref(addresses)
        native.parent = sampler
        native.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(cgutils.voidptr_t(None), sampler)
    return NativeValue(native._getvalue(), is_error=failed)


@box(SamplerType)
def _box(kind: SamplerType, value: Any, c: Any) -> Any:
    sampler = cgutils.create_struct_proxy(kind)(c.context, c.builder, value=value).parent
    c.pyapi.incref(sampler)
    c.context.nrt.decref(c.builder, kind, value)
    return sampler


@lower_constant(SamplerType)
def _constant(context: Any, builder: Any, kind: SamplerType, sampler: Any) -> Any:
    _constants.append(sampler)
    native = cgutils.create_struct_proxy(kind)(context, builder)
    # Marking the addresses as dynamic keeps numba from caching them on disk.
    parent, *structs = (
        context.add_dynamic_addr(builder, address, info=kind.name)
        for address in (id(sampler), *sampler._addresses)
    )
    native.parent = builder.bitcast(parent, native.parent.type)
    addresses = [builder.ptrtoint(struct, cgutils.intp_t) for struct in structs]
    native.addresses = context.make_tuple(builder, _ADDRESSES, addresses)
    return native._getvalue()


@infer_getattr
class _Methods(AttributeTemplate):  # type: ignore[misc]
    """The parameters' names are keywords, which `numba.extending.overload_method` cannot vary."""

    key = SamplerType

    @bound_function("npext.sample")
    def resolve_sample(self, kind: SamplerType, args: Any, keywords: Any) -> Any:
        pysig, given = _bind(kind, "sample", ["size"], ["rng"], args, keywords)
        size, result = given["size"], types.int64 if kind.integer else types.float64
        if not isinstance(given["rng"], types.NumPyRandomGeneratorType):
            raise TypingError("in compiled code, sample needs a Generator: sample(rng=rng)")
        lengths = size.types if isinstance(size, types.BaseTuple) else [size]
        if size != types.none:
            if not all(isinstance(length, types.Integer) for length in lengths):
                raise TypingError(f"size must be an integer or a tuple of integers, not {size}")
            result = types.Array(result, len(lengths), "C")
        return result(*given.values()).replace(pysig=pysig)

    @bound_function("npext.ppf")
    def resolve_ppf(self, kind: SamplerType, args: Any, keywords: Any) -> Any:
        pysig, given = _bind(kind, "ppf", ["q"], [], args, keywords)
        q, result = given["q"], types.float64
        if isinstance(q, types.Array) and q.ndim and isinstance(q.dtype, _REALS):
            result = types.Array(result, q.ndim, "C")
        elif not isinstance(q, _REALS):
            raise TypingError(f"q must be a real number or an array of them, not {q}")
        return result(*given.values()).replace(pysig=pysig)


def _bind(
    kind: SamplerType,
    method: str,
    positional: list[str],
    named: list[str],
    args: Any,
    keywords: Any,
) -> tuple[Signature, dict[str, Any]]:
    """Return a method's signature, and the type of each argument, after checking the numbers."""
    numbers, positional = ("low", "high", *kind.params), [*positional, *kind.params]
    # numba folds keywords only into parameters that could also be positional.
    names = [*positional, *named, "low", "high"]
    pysig = Signature([Parameter(n, Parameter.POSITIONAL_OR_KEYWORD, default=None) for n in names])
    if len(args) > len(positional) or not set(keywords) <= set(names[len(args) :]):
        usage = ", ".join([*positional, *(f"{name}=" for name in names[len(positional) :])])
        raise TypingError(f"in compiled code, {kind} has only {method}({usage})")
    given = dict.fromkeys(names, types.none) | dict(zip(names, args, strict=False)) | dict(keywords)
    given = {name: types.unliteral(value) for name, value in given.items()}
    for name in numbers:
        if not isinstance(given[name], _REALS) and (
            name in kind.params or given[name] != types.none
        ):
            raise TypingError(f"in compiled code, {name}= must be one number, not {given[name]}")
    return pysig, given


def _lowering(method: str) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, own = signature.args[0], 2 if method == "sample" else 1
        native = cgutils.create_struct_proxy(kind)(context, builder, value=args[0])
        # A call has the parameters after its first argument. The compiled function has them last.
        after = 2 + len(kind.params)
        kinds, values = (
            (each[1], *each[after:], *each[2:after]) for each in (signature.args, args)
        )
        numbers = [context.get_constant(types.float64, number) for number in _OMITTED]
        for index, (given, value) in enumerate(zip(kinds[own:], values[own:], strict=True)):
            if given != types.none:
                numbers[index] = context.cast(builder, value, given, types.float64)
        bounded = kinds[own : own + 2] != (types.none, types.none)
        is_array = isinstance(signature.return_type, types.Array)
        function = _numba_calls.implementation(method, kind.params, kind.integer, bounded, is_array)
        inner = signature.return_type(_ADDRESSES, _NUMBERS, *kinds[:own])
        operands = [native.addresses, context.make_tuple(builder, _NUMBERS, numbers), *values[:own]]
        result = context.compile_internal(builder, function, inner, operands)
        return impl_ret_new_ref(context, builder, signature.return_type, result)

    return lower


for _method in ("sample", "ppf"):
    lower_builtin(f"npext.{_method}", SamplerType, types.VarArg(types.Any))(_lowering(_method))

# A global is typed in the middle of a compilation, after numba has last looked for extensions.
cpu_target.typing_context.refresh()
cpu_target.target_context.refresh()
