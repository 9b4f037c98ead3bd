#!/usr/bin/env bash
# Rewrite the pinned requirements and the conda environment from pyproject.toml. Needs uv; add
# --upgrade to move the pins.
set -euo pipefail
cd "$(dirname "$0")/.."
compile=(uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet)
"${compile[@]}" --extra cluster --group build --output-file envs/requirements.txt "$@"
"${compile[@]}" --all-extras --group build --group dev --constraint envs/requirements.txt \
    --output-file envs/requirements-dev.txt "$@"

# Snakemake copies this file before it uses it, so the file cannot refer to its neighbour.
cat >envs/environment.yaml <<YAML
# For \`snakemake --sdm conda\`: see docs/cluster.md. Written by pin.sh.
channels:
  - conda-forge
dependencies:
  - python >=3.11,<3.14
  - pip
  - pip:
YAML
sed 's/.*/      - "&"/' envs/requirements.txt >>envs/environment.yaml
