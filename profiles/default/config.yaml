# Applies to every run, on top of any --profile. So it names no executor and no core count.
scheduler: greedy # the ILP scheduler can stall, and gains nothing here
force-use-threads: true # simulate jobs share the imports of one process
rerun-incomplete: true # after a kill, redo the jobs that were running
quiet: [reason] # `--quiet host` shows why each job runs
