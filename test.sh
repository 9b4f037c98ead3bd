#!/usr/bin/env bash
# Run the tests. --quick leaves out the slow ones, and --all adds those marked `deployment`.
# All other arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=/dev/null
source envs/activate.sh requirements-dev.txt
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
markers="not deployment"
arguments=()
for word in "$@"; do
    case $word in
    --quick) arguments+=(-p quick) ;;
    --all) markers="" ;;
    *) arguments+=("$word") ;;
    esac
done
exec python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup -m "$markers" "${arguments[@]}"
