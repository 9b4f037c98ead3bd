# snakemake --profile profiles/slurm. See docs/cluster.md.
executor: slurm
jobs: 200
local-cores: 2 # the download and the light steps run where Snakemake does
latency-wait: 60 # seconds for a shared file system to show a job's output
retries: 2 # a job that is cancelled or killed is submitted again, and asks for more
keep-going: true
# Job groups and arrays stay off: the plugin has open bugs in both.
#
# If your site needs them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
