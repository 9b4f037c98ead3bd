#!/usr/bin/env bash
# Reproduce the paper: ./reproduce.sh --cores 2. The arguments go to `latentr2 reproduce`.
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=/dev/null
source envs/activate.sh requirements.txt
exec python -m latentr2 reproduce "$@"
