#!/usr/bin/env bash
# Run tests on a Windows Python under Wine, with a cross-compiled core. Needs wine, mingw-w64
# and micromamba, and Cython in the Python that is named as the first argument. Any further
# arguments go to pytest, in place of the usual two runs.
set -euo pipefail
python=$1 work=$PWD/build/windows version=3.11 # later Pythons call what Wine 8 lacks
shift
root=$work/python site=$work/python/Lib/site-packages core=$work/_core.pyd

if [ ! -e "$work/installed" ]; then
    rm -rf "$root"
    micromamba create --quiet --yes --prefix "$root" --platform win-64 \
        --override-channels --channel conda-forge python=$version
    install=(
        "$python" -m pip install --quiet --no-compile --target "$site" --only-binary :all:
        --python-version "$version" --platform win_amd64
    )
    # pip judges markers by this system. It would miss colorama and tzdata, and would look
    # for a library that ecCodes needs only on Linux.
    "${install[@]}" colorama tzdata numpy scipy pytest hypothesis mpmath pandas pyarrow \
        openpyxl matplotlib jinja2 tqdm xarray netCDF4 cftime h5py deflate zarr fsspec \
        aiohttp "dask[array,distributed]" pyproj cffi
    "${install[@]}" --no-deps eccodes findlibs cfgrib
    touch "$work/installed"
fi

sources=(src/windfast/{_core.pyx,_kernels,_simd})
if [ ! -e "$core" ] || [ -n "$(find "${sources[@]}" -newer "$core")" ]; then
    "$python" -m cython -X boundscheck=False src/windfast/_core.pyx -o "$work/core.c"
    # gcc for Windows does not align the stack for AVX, so no move may rely on that.
    x86_64-w64-mingw32-gcc -shared -static-libgcc -O2 -ffp-contract=off -fno-math-errno \
        -Wa,-muse-unaligned-vector-move -DMS_WIN64= -DPy_LIMITED_API=0x030B0000 \
        -I"$root/include" -Isrc/windfast/_simd "$work/core.c" src/windfast/_simd/*.c \
        "$root/python3.dll" -o "$core"
fi
rm -rf "$site/windfast"
cp -r src/windfast "$site"
cp "$core" "$site/windfast"

# Wine's own C runtime lacks functions that NumPy calls. Microsoft's comes with that Python.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml,winedbg.exe="
export WINEPREFIX=$work/wine WINEDEBUG=-all LC_ALL=C.UTF-8 OPENBLAS_NUM_THREADS=1
# With its plugins to search, netCDF grows slower under Wine with each variable that it opens.
mkdir -p "$work/no-plugins"
export HDF5_PLUGIN_PATH=Z:$work/no-plugins
# The folders of real files need their drive, since some tests work on another.
for name in "${!WINDFAST_TEST_@}"; do export "$name=Z:$(realpath "${!name}")"; done
unset OPENBLAS_CORETYPE PYTHONPATH
[ -d "$WINEPREFIX" ] || wine winecfg -v win10

# Python under Wine needs pipes for its standard streams.
run() { true | wine "$root/python.exe" "$@" 2>&1 | cat; }

run -c "import platform, windfast; print(platform.platform()); windfast.show_config()"
if [ $# -gt 0 ]; then
    run -m pytest --quiet "$@"
else
    run -m pytest --quiet --no-extras
    # dask.distributed never finishes calibrating its clock under Wine.
    run -m pytest --quiet -m extras tests/io tests/cli \
        --deselect tests/cli/test_grid.py::test_on_a_cluster \
        --deselect tests/cli/test_grid.py::test_a_scheduler_that_does_not_answer
fi
