"""The private names that we use from other libraries. Each has its reason where it is used."""

import inspect
import pkgutil

import numba
import pytest


def has(name):
    """Whether `module:attribute`, or `module:function(argument)`, exists."""
    name, _, argument = name.rstrip(")").partition("(")
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return not argument or argument in inspect.signature(found).parameters


@pytest.mark.parametrize(
    ("name", "user"),
    [
        ("numba.core.caching:FunctionCache.load_overload", "numerics/cache.py"),
        ("numba.core.caching:FunctionCache.save_overload", "numerics/cache.py"),
        ("numba.core.caching:FunctionCache.cache_path", "numerics/cache.py"),
        ("numba.core.caching:IndexDataCacheFile.flush", "numerics/cache.py"),
        ("numba.core.caching:IndexDataCacheFile.load(key)", "numerics/cache.py"),
        ("numba.core.caching:IndexDataCacheFile.save(data)", "numerics/cache.py"),
        ("numba.core.serialize:dumps", "numerics/cache.py"),
        ("numba.core.cpu:CPUTargetOptions._nrt", "numerics/compiled.py"),
        ("numba.core.cpu:CPUTargetOptions.no_cpython_wrapper", "numerics/compiled.py"),
        ("numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper", "numerics/compiled.py"),
        ("numba.core.cpu:CPUTargetOptions.forceinline", "numerics/compiled.py"),
        ("cobaya.component:CobayaComponent._at_resume_prefer_new", "plugins/"),
        ("cobaya.output:is_equal_info", "plugins/resuming.py"),
        ("numba.core.compiler:Compiler.compile_extra", "numerics/compiled.py"),
        ("numba.core.codegen:CPUCodeLibrary._optimize_final_module", "numerics/compiled.py"),
        ("numba.core.codegen:CPUCodeLibrary._finalize_final_module", "numerics/compiled.py"),
        ("numba.core.codegen:CPUCodeLibrary._get_module_for_linking", "numerics/compiled.py"),
        ("cobaya.component:CobayaComponent._get_desc", "plugins/direct_detection.py"),
    ],
)
def test_the_private_names_that_we_use_exist(name, user):
    assert has(name), f"{name} has gone. Adapt veltropy_cobaya/{user}, or cap the version in setup.cfg."


def test_numba_keeps_its_cache_where_we_replace_it():
    dispatcher = numba.njit(cache=True)(has)
    assert hasattr(getattr(dispatcher, "_cache", None), "_cache_file"), "Adapt numerics/cache.py."
