"""An inner kernel needs no machine code of its own, since its LLVM code is linked into each caller's.

Numba would generate it all the same. Should Numba rename what is used here, it does so again.
"""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import llvmlite.binding


def spare_machine_code(dispatcher: Any) -> None:
    with suppress(AttributeError):
        dispatcher._compiler.pipeline_class = partial(_pipeline, dispatcher._compiler.pipeline_class)


def _pipeline(usual: Any, *arguments: Any) -> Any:
    pipeline = usual(*arguments)
    with suppress(AttributeError):
        library = pipeline.state.targetctx.codegen().create_library("inner")
        library.enable_object_caching()
        library._finalize_final_module = partial(_finish, library, library._finalize_final_module)
        pipeline.state.library = library
    return pipeline


def _finish(library: Any, generate: Any) -> None:
    """Set the optimised module aside for the callers, and generate only the variables that Numba will fill in."""
    with suppress(AttributeError):
        library._finalize_dynamic_globals()
        library._finalized = True
        module = library._get_module_for_linking()
        variables = [str(variable) for variable in module.global_variables if variable.name.startswith("_ZN08NumbaEnv")]
        library._final_module = llvmlite.binding.parse_assembly("\n".join(variables))
        library._final_module.triple, library._final_module.data_layout = module.triple, module.data_layout
    generate()
