#!/usr/bin/env bash
# Start a SLURM of two nodes on loopback, which enforces memory and soon forgets finished jobs. Run
# the workflow through both cluster profiles, each time losing a node and cancelling a job, and
# compare the summary with a local run. Stops all that it started.
#
# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge. For throwaway machines:
# SLURM's config has to be in its default place, because SLURM_CONF does not reach srun in a job.
set -euo pipefail
cd "$(dirname "$0")/.."
conf=/etc/slurm/slurm.conf
summary=results/simulation/summary.csv

refuse() {
    echo "slurm.sh: $1 Nothing was changed." >&2
    exit 2
}
if [[ -e $conf || -L $conf || -e /etc/slurm-llnl/slurm.conf || -e /run/slurm/conf ]] ||
    [[ -n ${SLURM_CONF-}${SLURM_CONF_SERVER-}${SLURM_JOB_ID-} ]] ||
    pgrep -x 'slurm.*d' >/dev/null; then
    refuse "This machine already has a SLURM set-up. Use --profile profiles/slurm with it."
fi
[[ $EUID == 0 ]] || refuse "It needs root."
for program in slurmctld slurmd sbatch munged mungekey unshare; do
    command -v "$program" >/dev/null || refuse "Install slurmctld, slurmd, slurm-client and munge."
done
# shellcheck source=/dev/null
source envs/activate.sh requirements.txt

work=$(mktemp -d)
daemons=()
declare -A nodes
stop() {
    local status=$?
    set +e
    ((status)) && tail -n 40 "$work"/*.log
    [[ -n ${run-} ]] && kill -KILL "$run" 2>/dev/null
    ((${#nodes[@]})) && kill -KILL "${nodes[@]}" 2>/dev/null
    ((${#daemons[@]})) && kill "${daemons[@]}" 2>/dev/null
    wait 2>/dev/null
    [[ -n ${wrote_conf-} ]] && rm -f "$conf"
    rm -rf "$work"
    exit "$status"
}
trap stop EXIT
trap 'exit 130' INT TERM

fail() {
    echo "slurm.sh: $1" >&2
    exit 1
}

await() {
    local deadline=$((SECONDS + 400))
    until "$@"; do
        ((SECONDS < deadline)) || fail "Gave up waiting for: $*"
        sleep 0.2
    done
}

queued() { squeue --noheader --format=%i "$@"; }
at_least() { (($(queued "${@:2}" | wc -l) >= $1)); }
all_forgotten() { ! at_least 1 --states=all; }
is_idle() { [[ $(sinfo --noheader --nodes="$1" --format=%T 2>/dev/null) == idle ]]; }
has_ended() { ! kill -0 "$run" 2>/dev/null; }
ended_as() { grep -cE "JobState=($1) " "$work/jobs.log" || true; }
killed() { ended_as 'FAILED|OUT_OF_MEMORY|TIMEOUT'; }

# A node's processes have a namespace of their own, so one signal ends them all, as a power cut does.
start_node() {
    unshare --pid --fork --kill-child --mount-proc \
        bash -c "slurmd -D -c -N $1; exit" &>>"$work/$1.log" &
    nodes[$1]=$!
    await is_idle "$1"
}

lose_node() {
    kill -KILL "${nodes[$1]}"
    wait "${nodes[$1]}" 2>/dev/null || true
    unset "nodes[$1]"
    scontrol update NodeName="$1" State=DOWN Reason=lost # SLURM itself would take minutes to notice
}

chmod 755 "$work"
mkdir -p "$work"/{state,node1,node2} "$(dirname "$conf")"
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" &>"$work/munge.log" &
daemons+=($!)

# cred_expire is also how long SLURM holds back a job that it has requeued.
(set -o noclobber && cat >"$conf") <<CONF
ClusterName=latentr2
SlurmctldHost=$(hostname -s)(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket,cred_expire=15
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory,CR_LLN
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherParams=OverMemoryKill
JobAcctGatherFrequency=task=1
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.log
ReturnToService=2
MinJobAge=2
NodeName=DEFAULT CPUs=2 RealMemory=6000
NodeName=node1 NodeHostname=localhost NodeAddr=127.0.0.1 Port=16818
NodeName=node2 NodeHostname=localhost NodeAddr=127.0.0.1 Port=16819
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
wrote_conf=yes
await test -S "$work/munge.socket"
slurmctld -D &>"$work/slurmctld.log" &
daemons+=($!)
start_node node1
start_node node2

# Enough replications for the summary to be made in parts, so that every kind of job is submitted.
reproduce() {
    mkdir "$work/$1"
    cd "$work/$1"
    exec latentr2 reproduce "$2" --configfile config/quick.yaml --config replications=12000 \
        "${@:3}" &>"$work/$1.log"
}

# Start a run in other chunks than the local one, and wait for its four simulation jobs.
start() {
    before=$(ended_as COMPLETED)
    reproduce "$1" "$2" chunk_size=6000 --profile "$1" "${@:3}" \
        --seconds-between-status-checks 1 --latency-wait 2 &
    run=$!
    await submitted
}

submitted() {
    ! has_ended || fail "The run ended early."
    at_least 4
}

do_harm() {
    await at_least 4 --states=running
    sleep 1 # they have been launched by now, and have seconds of work left
    lose_node node2
    scancel "$(queued --states=running --nodelist=node1 | sed -n 1p)"
}

finish() {
    await has_ended
    wait "$run"
    run=
    local steps completed=$(($(ended_as COMPLETED) - before))
    steps=$(grep -cE '^Finished jobid: .*Rule: (simulate|tally|summarize)\)' \
        "$work/$1"/.snakemake/log/*.snakemake.log)
    ((completed == steps)) || fail "$completed jobs completed for $steps steps: some ran twice."
    (($(killed) == 1)) || fail "A job failed, perhaps for want of memory."
    cmp "$work/local/$summary" "$work/$1/$summary"
    echo "Profile $1: $completed jobs gave the local run's summary, byte for byte."
}

# This job holds five times the memory that it asks for, and is the only one that may be killed.
sbatch --quiet --mem=50 --output=/dev/null \
    --wrap="python -c 'import time; held = b\"x\" * 2**28; time.sleep(20)'"
(reproduce local "$summary" --cores 2)
await all_forgotten
(($(killed) == 1)) || fail "SLURM does not enforce memory."

# Snakemake is held still until SLURM has forgotten the jobs, the finished and the failed alike.
start cluster-generic "$summary"
kill -STOP "$run"
do_harm
await all_forgotten
(($(ended_as COMPLETED) > before)) || fail "No finished job was forgotten."
kill -CONT "$run"
finish cluster-generic

# With no accounting database, the SLURM plugin must see a job's end before SLURM forgets it.
sed -i 's/^MinJobAge=.*/MinJobAge=90/' "$conf"
scontrol reconfigure
start_node node2
start slurm all --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 1
do_harm
finish slurm
test -s "$work/slurm/results/report.html"

lost=$(ended_as 'NODE_FAIL|REQUEUED') cancelled=$(ended_as CANCELLED)
((lost >= 2 && cancelled >= 2)) || fail "The faults missed their jobs."
echo "On the way, $lost jobs were lost with their node, and $cancelled were cancelled."
