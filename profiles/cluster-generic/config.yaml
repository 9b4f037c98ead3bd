# snakemake --profile profiles/cluster-generic. See docs/cluster.md.
#
# The three commands are written for SLURM's clients. For another scheduler, copy this folder and
# replace them: submit prints a job id, and status prints running, success or failed for that id.
executor: cluster-generic
# Snakemake submits a lost job again, so SLURM must not do the same.
cluster-generic-submit-cmd: >-
  sbatch --parsable --no-requeue --job-name={rule} --cpus-per-task={threads}
  --mem={resources.mem_mb} --time={resources.runtime} --output=.snakemake/cluster-%j.log
# squeue forgets a job minutes after its end, and sacct knows it only where the site keeps accounts.
# A job that neither knows has ended. It counts as a success, on which Snakemake looks for its
# output, and submits it again if that is missing. While SLURM does not answer, a job is running.
cluster-generic-status-cmd: >-
  sh -c 'job_state=$(squeue --noheader --states=all --format=%T --jobs="${0%%;*}" 2>&1 </dev/null);
  case $job_state in
  ""|*"Invalid job id"*)
  job_state=$(sacct --noheader --allocations --parsable2 --format=State --jobs="${0%%;*}" 2>/dev/null)" GONE" ;;
  esac;
  case $job_state in
  *FAIL*|*CANCELLED*|*TIMEOUT*|*OUT_OF_MEMORY*|*PREEMPTED*|*DEADLINE*) echo failed ;;
  *COMPLETED*|*GONE) echo success ;;
  *) echo running ;;
  esac'
cluster-generic-cancel-cmd: scancel
jobs: 200
local-cores: 2
latency-wait: 60
retries: 2
keep-going: true
