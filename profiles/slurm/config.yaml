# snakemake --profile profiles/slurm. See docs/cluster.md.
executor: slurm
jobs: 200
local-cores: 2 # the download and the light steps run where Snakemake does
latency-wait: 60 # seconds for a shared file system to show a job's output
retries: 2 # a job that is cancelled or killed is submitted again, and asks for more
keep-going: true
# Without `code`, so that an upgrade submits no job for stored fits: Snakemake deletes the output of
# a lost job. Edits to the package still count, as they reach the rules through params.
rerun-triggers: [mtime, params, input, software-env]
# Job groups and arrays stay off: the plugin has open bugs in both.
#
# If your site needs them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
