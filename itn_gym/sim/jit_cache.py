"""Compiled kernels on disk, each under a digest of all that went into it.

numba's own cache goes by the source file of the outermost function: it misses a change to a kernel
or constant in another file, recompiles for a comment, and runs damaged machine code. Replacing it
takes private parts of numba, so ``pyproject.toml`` bounds its version.
"""

import dis
import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.extending import is_jitted

from itn_gym.sim import jit_compiler, jit_references, vectors

_LIBRARIES = "builtins", "math", "numba", "numpy"
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


def enable_cache(dispatcher: Any, argument_types: object) -> bool:
    """Have a dispatcher load and store its code for these types. False if no folder is writable."""
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        return False
    folder = Path(dispatcher.stats.cache_path)
    if numba.config.CACHE_DIR and folder.parent == Path(numba.config.CACHE_DIR):
        folder = folder.with_name("itn-gym")  # shared by every copy of the package
    versions = sys.implementation.cache_tag, numba.__version__, np.__version__
    settings = repr(numba.config.OPT), numba.config.BOUNDSCHECK
    processor = dispatcher.targetctx.codegen().magic_tuple()
    key = digest((versions, _compiler_source(), settings, processor, argument_types, dispatcher))
    dispatcher._cache = _File(folder / f"{dispatcher.py_func.__name__}-{key}.nbc")
    return True


@cache
def _compiler_source() -> list[str]:
    return [inspect.getsource(module) for module in (jit_compiler, jit_references, vectors)]


def digest(value: object) -> str:
    """Changes with a kernel's code, and with every kernel and constant that it reaches."""
    return hashlib.sha256("\0".join(_describe(value, {})).encode()).hexdigest()[:24]


def _describe(value: Any, seen: dict[object, int]) -> Iterator[str]:
    if isinstance(value, tuple | list | frozenset):
        yield f"{type(value).__name__} {getattr(value, '_fields', len(value))}"
        for item in sorted(value, key=repr) if isinstance(value, frozenset) else value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype!r} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif is_jitted(value):
        promises = getattr(value._compiler.pipeline_class, "promises", None)
        yield repr((sorted(value.targetoptions.items()), promises))
        yield from _describe(value.py_func, seen)
    elif isinstance(value, FunctionType) and value.__module__.split(".")[0] not in _LIBRARIES:
        is_new = value not in seen
        yield f"{value.__module__}.{value.__qualname__} {seen.setdefault(value, len(seen))}"
        if is_new:
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _describe((value.__defaults__, cells), seen)
            yield from _describe_code(value.__code__, value, seen)
    elif isinstance(value, EnumMeta):
        yield repr(value.__members__)
    elif isinstance(value, type) or (callable(value) and hasattr(value, "__name__")):
        module = getattr(value, "__module__", "")
        yield f"{module}.{value.__name__} {getattr(value, '_fields', '')}"
    else:
        yield value.__name__ if isinstance(value, ModuleType) else repr(value)


def _describe_code(code: CodeType, owner: FunctionType, seen: dict[object, int]) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names} {code.co_varnames}"
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, owner, seen)
        elif constant is None or constant is not owner.__doc__:
            yield from _describe(constant, seen)
    for name in _global_names(code):
        if name in owner.__globals__:
            for value in _with_members(owner.__globals__[name], code.co_names, set()):
                yield from _describe(value, seen)


def _global_names(code: CodeType) -> Iterator[str]:
    # `dis.get_instructions` is too slow for something that every process does as it starts.
    argument = 0
    for operation, low in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            yield code.co_names[(argument | low) >> 1]
        argument = (argument | low) << 8 if operation == dis.EXTENDED_ARG else 0


def _with_members(value: Any, names: tuple[str, ...], seen: set[ModuleType]) -> Iterator[Any]:
    """A global and, if it is a module, whatever in it has one of these names."""
    yield value
    if isinstance(value, ModuleType) and value.__name__ not in _LIBRARIES and value not in seen:
        seen.add(value)
        for name in names:
            if name in vars(value):
                yield from _with_members(vars(value)[name], names, seen)


class _File:
    """What a dispatcher asks of its cache. The file starts with the SHA-256 of the rest."""

    def __init__(self, path: Path) -> None:
        self.path, self.cache_path = path, str(path.parent)

    def load_overload(self, _: Any, context: Any) -> Any:
        context.refresh()
        try:
            content = self.path.read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        return CompileResult._rebuild(context, *pickle.loads(content[32:]))

    def save_overload(self, _: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        content = serialize.dumps(result._reduce())
        scratch = self.path.with_suffix(f".{uuid.uuid4().hex[:8]}.part")
        # On a full disk, say, the code itself is still ready.
        with suppress(OSError):
            try:
                self.path.parent.mkdir(exist_ok=True)
                scratch.write_bytes(hashlib.sha256(content).digest() + content)
                scratch.replace(self.path)
            finally:
                scratch.unlink(missing_ok=True)
