"""How a kernel's machine code reaches the kernels that it calls. This extends numba's internals.

numba copies every callee into its caller, and optimises it there again. A small kernel gains from that, since it merges
into the caller's loops. A large one only takes as long to compile again, so it is compiled once and called by address.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numba
from llvmlite.binding import Linkage, ModuleRef, add_symbol
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

# In LLVM's basic blocks.
_LARGEST_COPY = 60
_WRAPPER = "_ZN7cpython"


class _Shared(NamedTuple):
    """A large kernel for some types of arguments. It is cached with each caller, which binds it before loading."""

    module: str
    name: str
    types: tuple[Any, ...]

    @property
    def symbol(self) -> str:
        """numba's own name for it differs from process to process."""
        return f"{self.module}.{self.name}{self.types}"

    def bind(self) -> None:
        kernel = getattr(import_module(self.module), self.name)
        kernel.compile(self.types)
        compiled = kernel.overloads[self.types]
        add_symbol(self.symbol, compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name))


# By numba's names.
_shared: dict[str, _Shared] = {}
_shared_libraries: set[JITCodeLibrary] = set()


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Machine code needs only numba's runtime. numba would first load its whole compiler, for half a second."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def enable_caching(self) -> None:
        self._cache = _Cache(self.py_func)

    def get_call_template(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        """Get ready for a call from another kernel."""
        # A constant is taken for any number of its type. numba would compile the kernel again for each.
        template, signature, types, kws = super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)
        compiled, shared = self.overloads[tuple(types)], _Shared(self.__module__, self.__name__, tuple(types))
        # A library that comes from the cache has forgotten what it needs, and would not tell its callers.
        compiled.library._reload_init.update(compiled.reload_init)
        name = compiled.fndesc.mangled_name
        if name not in _shared and self._can_be_shared(compiled.library):
            shared.bind()
            _shared[name] = shared
            _shared_libraries.add(compiled.library)
        return template, signature, types, kws

    def _can_be_shared(self, library: JITCodeLibrary) -> bool:
        if self.targetoptions.get("forceinline") or getattr(sys.modules[self.__module__], self.__name__, 0) is not self:
            return False
        functions = (each for each in library._get_module_for_linking().functions if not _is_wrapper(each.name))
        return sum(1 for function in functions for _ in function.blocks) > _LARGEST_COPY


def _is_wrapper(name: str) -> bool:
    """Tell whether this is what Python calls, or part of numba's runtime."""
    return not name.startswith("_ZN") or name.startswith(_WRAPPER)


class Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def add_linking_library(self, library: JITCodeLibrary) -> None:
        if library not in _shared_libraries:
            super().add_linking_library(library)

    def add_llvm_module(self, module: ModuleRef) -> None:
        for function in module.functions:
            if function.is_declaration and (shared := _shared.get(function.name)):
                function.name = shared.symbol
                self._reload_init.add(shared.bind)
            elif function.name.startswith(_WRAPPER):
                # It only unpacks Python's arguments. Optimised, it would take a second copy of the kernel.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        super().add_llvm_module(module)

    def _finalize_final_module(self) -> None:
        """Have the kernel run its own copies of the small ones.

        Each copy is optimised anew, and may add in another order. numba lets the first that a process loads serve for
        all, so an evening and a backfill would round differently, which an optimiser enlarges.
        """
        # Callers link a module in which the copies are still shared, or they would get one for each way to a kernel.
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._finalize_final_module()
