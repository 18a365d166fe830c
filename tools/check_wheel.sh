#!/usr/bin/env bash
# Build a wheel from the sdist, audit it, and test it outside the checkout, on Linux.
# Arguments: the Python that has the release tools, then any others to test with.
set -euo pipefail
tools=$(cd "$(dirname "$1")" && pwd) root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

rm -rf dist
"$tools/python" -m build --quiet --outdir "$work/built" .
PATH="$tools:$PATH" auditwheel repair --wheel-dir dist "$work"/built/*.whl 2>&1 | tail -n 1
cp "$work"/built/*.tar.gz dist
"$tools/abi3audit" --strict dist/*.whl
for platform in linux macos windows; do
    "$tools/cibuildwheel" --print-build-identifiers --platform $platform | xargs
done

# Install into a new environment, and run the sdist's tests that need no extra.
tar -xzf dist/*.tar.gz -C "$work" --strip-components=1 --exclude='*/src'
try() {
    local python=$1
    shift
    rm -rf "$work/env"
    "$python" -m venv "$work/env"
    "$work/env/bin/python" -m pip install --quiet --disable-pip-version-check "$@" \
        pytest hypothesis mpmath
    (
        cd "$work"
        env/bin/python -c "import sys, numpy, scipy, windfast
print(sys.version.split()[0], 'NumPy', numpy.__version__, 'SciPy', scipy.__version__)"
        env/bin/python -m pytest --quiet -r N --no-extras | tail -n 15
    )
}
for python in "$@"; do
    try "$python" dist/*.whl
done
try "$1" "git+file://$root"
