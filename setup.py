"""Build the compiled core. Everything else is declared in pyproject.toml."""

import os
import sysconfig
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Free-threaded Python has no stable ABI that Cython can target.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
BOUNDS_CHECKS = os.environ.get("WINDFAST_BOUNDS_CHECKS") == "1"


class BuildExt(build_ext):
    """Add the flags of the compiler in use.

    None names an instruction set: each vector file enables its own, so that the
    portable code stays portable. Multiplies and adds are fused only where written so.
    """

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            flags = ["/O2", "/std:c11", "/fp:precise"]
        else:
            flags = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
        for extension in self.extensions:
            extension.extra_compile_args = flags
        super().build_extensions()


core = Extension(
    "windfast._core",
    sources=["src/windfast/_core.pyx", *sorted(glob("src/windfast/_simd/*.c"))],
    depends=sorted(glob("src/windfast/_simd/*.h")),
    include_dirs=["src/windfast/_simd"],
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
)

setup(
    ext_modules=cythonize(
        [core],
        build_dir="build/checked" if BOUNDS_CHECKS else "build/cython",
        compiler_directives={"boundscheck": BOUNDS_CHECKS},
    ),
    cmdclass={"build_ext": BuildExt},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
