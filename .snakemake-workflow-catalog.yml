usage:
  mandatory-flags:
    desc: >-
      No flag is mandatory, but the rules call the Python package latentr2: install it beside
      Snakemake first, with `pip install .` in a clone. That also brings every library, so
      `--sdm conda` is not needed. It works all the same: see docs/cluster.md.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
