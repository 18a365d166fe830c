#!/usr/bin/env bash
# Test on the lowest version of each dependency: the base install, then every extra.
# Arguments: uv, the Python to test with, a folder for the environment, then how to run pytest.
set -euo pipefail
uv=$1 python=$2 venv=$3
shift 3
export OPENBLAS_NUM_THREADS=1

# Make a new environment of the lowest versions. The tests' own tools come afterwards, as new
# as they can be without moving anything that is there.
install() {
    local group=$1
    shift
    "$uv" venv --quiet --clear --python "$python" "$venv"
    "$uv" pip install --python "$venv" --resolution lowest-direct --editable . \
        --requirements pyproject.toml "$@"
    "$uv" pip freeze --quiet --python "$venv" --exclude-editable > "$venv/lowest.txt"
    "$uv" pip install --quiet --python "$venv" --constraints "$venv/lowest.txt" --group "$group"
}

install test-base --reinstall-package windfast
"$venv/bin/python" "$@" --no-extras

install test-extras --all-extras
"$venv/bin/python" "$@"
