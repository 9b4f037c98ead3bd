#!/usr/bin/env bash
# Run the tests. --quick leaves out the slow ones, and all other arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=/dev/null
source envs/activate.sh requirements-dev.txt
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
command=(python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup)
for word in "$@"; do
    if [[ $word == --quick ]]; then command+=(-p quick); else command+=("$word"); fi
done
exec "${command[@]}"
