#!/usr/bin/env bash
# Install the package outside the checkout, from a wheel and from git, and run each in an empty
# folder: without activating the environment, with spaces in both paths, and read-only.
set -Eeuo pipefail
cd "$(dirname "$0")/.."
root=$PWD
# shellcheck source=/dev/null
source envs/activate.sh requirements.txt

work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
trap 'echo "install.sh: line $LINENO failed: $BASH_COMMAND" >&2' ERR
# Root writes in spite of chmod, unless it gives up that privilege.
obedient=()
((EUID)) || obedient=(setpriv --inh-caps=-dac_override --bounding-set=-dac_override)
venv="$work/an environment"
python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$work" .
python -m venv "$venv"

check() {
    local folder="$work/run from $1"
    mkdir "$folder"
    chmod -R a-w "$venv"
    touch "$work/before"
    if ! "${obedient[@]}" env --chdir="$folder" -u VIRTUAL_ENV PATH=/usr/bin:/bin \
        PYTHONDONTWRITEBYTECODE=1 XDG_CACHE_HOME="$work/cache" \
        "$venv/bin/latentr2" reproduce --cores 2 "${@:2}" &>"$folder/log"; then
        cat "$folder/log"
        exit 1
    fi
    test -s "$folder/results/report.html"
    test -z "$(find "$venv" -newer "$work/before")"
    chmod -R u+w "$venv"
    test -z "$(grep -rlF "$venv" "$folder/results" || true)" # results get deposited
    grep -qx "Report: results/report.html" "$folder/log"
    echo "Installed from $1. $(grep '^Finished' "$folder/log")"
}

# The wheel's own metadata must bring all that it needs; the pins only choose the versions.
"$venv/bin/python" -m pip install --quiet --constraint envs/requirements.txt "$work"/latentr2-*.whl
check wheel --config offline=true
"$venv/bin/latentr2" compare "$work/run from wheel"

"$venv/bin/python" -m pip install --quiet --no-deps --force-reinstall "git+file://${root// /%20}"
check git --configfile config/quick.yaml
grep -q "$(git rev-parse HEAD)" "$work/run from git/results/provenance.json"
