#!/usr/bin/env bash
# Run the quick tests and a small workflow on the lowest versions that pyproject.toml declares.
# The cluster plugins are left out: slurm.sh tests them, and they need newer versions of the rest.
# Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python3 - >"$work/requirements.txt" <<'PYTHON'
import pathlib, tomllib

config = tomllib.loads(pathlib.Path("pyproject.toml").read_text())
for requirement in config["project"]["dependencies"]:
    assert ">=" in requirement, f"{requirement} declares no lowest version"
    print(requirement.replace(">=", "=="))
print(*config["dependency-groups"]["test"], sep="\n")
PYTHON

python3 -m venv "$work/venv"
export VIRTUAL_ENV=$work/venv PATH=$work/venv/bin:$PATH OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
python -m pip install --quiet --no-compile --requirement "$work/requirements.txt" --editable .
python -m pytest -p quick --quiet --numprocesses 2 --dist loadgroup "$@"
env --chdir="$work" latentr2 reproduce --cores 2 --configfile config/quick.yaml
