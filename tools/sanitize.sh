#!/usr/bin/env bash
# Run tests on a copy of the core that checks bounds, addresses and undefined behaviour.
#
#     tools/sanitize.sh [--or-skip] PYTHON [arguments of pytest]
#
# It needs gcc on Linux, with libasan. With --or-skip, a machine that lacks them passes.
set -euo pipefail
cd "$(dirname "$0")/.."

status_if_unable=1
if [ "$1" = --or-skip ]; then
    status_if_unable=0
    shift
fi
python=$1
shift

give_up() {
    echo "The sanitizers were not run: $1."
    exit $status_if_unable
}

for library in libasan.so libubsan.so; do
    # gcc answers with the bare name if it has no such file.
    [[ $(gcc -print-file-name=$library 2>/dev/null) = /* ]] ||
        give_up "there is no gcc with $library"
done

# Python never frees all its memory, so leaks are not reported. ASan cannot see a read of
# memory that was never written. So fresh memory is filled with NaN, which spoils a result.
options=detect_leaks=0:malloc_fill_byte=255:max_malloc_fill_size=67108864
# Without libstdc++, ASan stops at the first exception in an extension written in C++.
preload="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
checked=(env ASAN_OPTIONS=$options LD_PRELOAD="$preload" PYTHONPATH="$PWD/build/sanitized")

# An older ASan fails at some starts where the kernel spreads addresses widely.
if setarch -R true 2>/dev/null; then
    checked=(setarch -R "${checked[@]}")
fi
for _ in {1..20}; do
    timeout 10 "${checked[@]}" "$python" -S -c pass >/dev/null 2>&1 ||
        give_up "Python does not start reliably under libasan on this machine"
done

# Objects of another build would be taken for up to date, whatever their flags.
flags="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-wrapv"
rm -rf build/sanitized build/lib.* build/temp.*
trap 'rm -rf build/lib.* build/temp.*' EXIT
WINDFAST_BOUNDS_CHECKS=1 CC=gcc CFLAGS=$flags LDFLAGS=$flags \
    "$python" -m pip install --quiet --no-deps --target build/sanitized .

core=$("${checked[@]}" "$python" -c "from windfast import _core; print(_core.__file__)")
if [[ $core != */build/sanitized/* ]]; then
    echo "The tests would run on $core, which has no sanitizers." >&2
    exit 1
fi
"${checked[@]}" "$python" -m pytest --capture=sys "$@"
