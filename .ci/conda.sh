#!/usr/bin/env bash
# Run the workflow with `--sdm conda`, and compare its tables with those of a run without it.
#
# Needs conda on the PATH, and access to conda-forge and PyPI. Building the environment takes
# minutes and over 1 GB, so .ci/run leaves this out.
set -Eeuo pipefail
cd "$(dirname "$0")/.."
if ! command -v conda >/dev/null; then
    echo "conda.sh: Put conda on the PATH. \`micromamba create -p DIR -c conda-forge conda\` installs it." >&2
    exit 2
fi
# shellcheck source=/dev/null
source envs/activate.sh requirements.txt

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "conda.sh: line $LINENO failed: $BASH_COMMAND" >&2' ERR
cd "$work"
# Only the environment's own channel is used, whatever this machine's conda is set up with.
echo "{channels: [conda-forge], channel_priority: strict}" >condarc
export CONDARC=$work/condarc

latentr2 reproduce --directory host --cores 2 --configfile config/quick.yaml
latentr2 reproduce --directory conda --cores 2 --configfile config/quick.yaml --sdm conda

tables=0
while read -r table; do
    cmp "host/$table" "conda/$table"
    ((++tables))
done < <(cd host && find results -name '*.csv' -o -path '*/fits/*.parquet')
((tables > 0))

# The provenance must say that Snakemake's own Python made the fits, and conda's the summary.
python - conda/.snakemake/conda/*/bin/python <<'PYTHON'
import json, platform, subprocess, sys

ask = [sys.argv[1], "-c", "import platform; print(platform.python_version())"]
host, conda = platform.python_version(), subprocess.check_output(ask, text=True).strip()
with open("conda/results/provenance.json") as file:
    provenance = json.load(file)
python = {rule: s["versions"]["python"] for s in provenance["software"] for rule in s["rules"]}
assert provenance["platform"]["python"] == python["simulate"] == host, python
assert python["summarize"] == conda, python
print(f"Python {host} made the fits, and conda's Python {conda} the summary.")
PYTHON
echo "With conda, $tables tables and files of fits are the same, byte for byte."
