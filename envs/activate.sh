# Sourced by reproduce.sh and test.sh: `source envs/activate.sh REQUIREMENTS` makes .venv hold
# those pinned requirements and this checkout, then puts it on the PATH.

# A cluster's module system may set these. Its packages would then hide the pinned ones, and pip
# would take them as installed.
unset PYTHONPATH PYTHONHOME

_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
_venv=$_root/.venv
_stamp=$_venv/$1.installed
_wanted=$(cat "$_root/envs/$1" "$_root/pyproject.toml" | cksum)

# What a Python must be: new enough; one for which every pin has a wheel; able to install pip.
_runs='import sys; assert sys.version_info >= (3, 11)'
_has_wheels="$_runs; assert sys.version_info < (3, 14) and sys.implementation.name == 'cpython'"
_has_wheels+=" and 't' not in sys.abiflags"
_has_pip='import ensurepip'

_find_python() {
    local name test names=(python3 python3.13 python3.12 python3.11 python python3.14)
    if [[ -n ${PYTHON-} ]]; then
        "$PYTHON" -c "$_runs" 2>/dev/null && echo "$PYTHON" && return
        echo "PYTHON=$PYTHON is not Python 3.11 or newer, so another is looked for." >&2
    fi
    if command -v uv >/dev/null; then
        _has_pip=pass
        names+=(uv)
    fi
    for test in "$_has_wheels; $_has_pip" "$_runs; $_has_pip" "$_runs"; do
        for name in "${names[@]}"; do
            if [[ $name == uv ]]; then # it knows of Pythons that are not on the PATH
                name=$(uv python find --system --no-python-downloads '>=3.11,<3.14' 2>/dev/null) || continue
            fi
            "$name" -E -c "$test" 2>/dev/null && echo "$name" && return
        done
    done
    echo "latentr2 needs Python 3.11, 3.12 or 3.13. Install one, or name it: PYTHON=/path/to/python3" >&2
    return 1
}

# An environment holds absolute paths, so one of ours that was moved or copied is built again. So
# is one whose first install failed, as a better Python may have come since. One that the user made
# is kept, and gets the requirements added.
_built_in=$(cat "$_venv/built-in" 2>/dev/null || echo "$_root")
if [[ $_built_in != "$_root" || -e $_venv/unfinished || ! -x $_venv/bin/python ]]; then
    _python=$(_find_python)
    "$_python" -m venv --clear --without-pip "$_venv" || {
        rm -f "$_venv/bin/python" # so that the next attempt starts afresh
        echo "Could not create .venv with $_python. Check that $_root can be written to." >&2
        exit 1
    }
    touch "$_venv/unfinished"
    echo "$_root" >"$_venv/built-in"
fi

if [[ $(cat "$_stamp" 2>/dev/null) != "$_wanted" ]]; then
    "$_venv/bin/python" "$_root/envs/install.py" "$1"
    rm -f "$_venv/unfinished"
    echo "$_wanted" >"$_stamp"
fi

# The install leaves the compiling to Python, which must keep its work for the next job.
unset PYTHONDONTWRITEBYTECODE
export VIRTUAL_ENV=$_venv PATH=$_venv/bin:$PATH
