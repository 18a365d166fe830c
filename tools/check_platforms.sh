#!/usr/bin/env bash
# Check the kernels of other platforms from one Linux machine. Needs qemu-user, and ziglang
# in the Python that is named as the first argument.
set -euo pipefail
python=$1 out=build/platforms
mkdir -p $out

compile() {
    "$python" -m ziglang cc -target "$1" -O2 -ffp-contract=off -Wall -Wextra -Werror \
        -Isrc/windfast/_simd tools/check_kernels.c src/windfast/_simd/*.c -o "$out/$1"
}

# Run the check under an emulator, which must offer exactly the levels that are expected.
emulate() {
    local expected=$1 found
    shift
    found=$("$@" 2>/dev/null) || { echo "$found"; exit 1; }
    [ "$found" = "$expected" ] || { echo "$*: found $found, not $expected"; exit 1; }
    echo "ran       $*: $found"
}

for target in {x86_64,aarch64}-{linux-musl,linux-gnu,macos,windows-gnu}; do
    compile "$target"
    echo "compiled  $target"
done
emulate "neon portable" qemu-aarch64 $out/aarch64-linux-musl
emulate "portable" qemu-x86_64 -cpu Nehalem $out/x86_64-linux-musl
emulate "portable" qemu-x86_64 -cpu SandyBridge $out/x86_64-linux-musl
emulate "avx2 portable" qemu-x86_64 -cpu Haswell $out/x86_64-linux-musl
