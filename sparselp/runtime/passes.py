"""Shorter compilation: skip the work that Numba and LLVM would do twice or for nothing.

- An inner kernel's code is linked into each caller and optimised there as a private function, which also drops the
  arguments that it does not read. So on its own it is only simplified, and no machine code is generated for it.
- An outer kernel skips the separate simplification, which its optimisation includes.
- No loop is unrolled: loops over sparse columns are too short to repay the extra tests.

This relies on Numba's private names. If they change, Numba compiles in its usual way.
"""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from functools import partial, update_wrapper
from types import FunctionType
from typing import Any

import llvmlite.binding
import numba

from sparselp.runtime.extremes import REPLACEMENTS

# Numba's passes for what no kernel has: inner functions, `with` blocks, array expressions, or code that depends on
# types or constants.
NEEDLESS_PASSES = {
    *("inline_closure_likes", "make_function_op_code_to_jit_function", "inline_inlinables", "inline_overloads"),
    *("with_lifting", "nopython_rewrites"),
    *("rewrite_semantic_constants", "dead_branch_prune", "find_literally", "literal_unroll", "LiteralPropagation"),
}


def skip_needless_passes(dispatcher: Any, inner: bool) -> None:
    with suppress(AttributeError):
        dispatcher._compiler.pipeline_class = partial(_pipeline, dispatcher._compiler.pipeline_class, inner)


def _pipeline(usual: Any, inner: bool, *arguments: Any) -> Any:
    pipeline = usual(*arguments)
    with suppress(AttributeError):
        pipeline.compile_extra = partial(_with_extremes, pipeline.compile_extra)
        pipeline.define_pipelines = partial(_without_needless_passes, pipeline.define_pipelines)
        library = pipeline.state.targetctx.codegen().create_library("kernel")
        library.enable_object_caching()
        if inner:
            library._finalize_final_module = partial(_finish, library, library._finalize_final_module)
            library._optimize_final_module = lambda: None
        else:
            layout = library._codegen._data_layout
            library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
            library._optimize_final_module = partial(_optimise, library, library._optimize_final_module)
        pipeline.state.library = library
    return pipeline


def _with_extremes(compile_function: Any, function: Any) -> Any:
    """Compile a twin of the function, in whose globals `min` and `max` are those of `extremes.py`."""
    names = REPLACEMENTS | function.__globals__
    twin = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    return compile_function(update_wrapper(twin, function))


def _without_needless_passes(define: Any) -> Any:
    managers = define()
    with suppress(AttributeError, TypeError, ValueError):
        for manager in managers:
            manager.passes = [(step, title) for step, title in manager.passes if step.name() not in NEEDLESS_PASSES]
    return managers


def _optimise(library: Any, usual: Any) -> None:
    """Optimise without unrolling. The code generator also serves the host's own functions, so a copy is changed."""
    for function in library._final_module.functions:
        if function.linkage.name == "linkonce_odr":
            function.linkage = "internal"
    shared = library._codegen
    library._codegen = copy(shared)
    library._codegen._pass_builder = partial(_without_unrolling, shared)
    try:
        usual()
    finally:
        library._codegen = shared


def _without_unrolling(codegen: Any, **settings: Any) -> Any:
    config: Any = numba.config
    tuning = llvmlite.binding.create_pipeline_tuning_options(settings.get("opt", config.OPT))
    tuning.loop_vectorization = settings.get("loop_vectorize", config.LOOP_VECTORIZE)
    tuning.slp_vectorization = settings.get("slp_vectorize", config.SLP_VECTORIZE)
    tuning.loop_unrolling = False
    return llvmlite.binding.create_pass_builder(codegen._tm, tuning)


def _finish(library: Any, generate: Any) -> None:
    """Set the module aside for the callers, and generate only the variables that Numba will fill in."""
    with suppress(AttributeError):
        library._finalize_dynamic_globals()
        library._finalized = True
        module = library._get_module_for_linking()
        variables = [str(variable) for variable in module.global_variables if variable.name.startswith("_ZN08NumbaEnv")]
        library._final_module = llvmlite.binding.parse_assembly("\n".join(variables))
        library._final_module.triple, library._final_module.data_layout = module.triple, module.data_layout
    generate()
