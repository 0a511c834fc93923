#!/usr/bin/env bash
# Runs a command beside a one-node SLURM on loopback, and takes that SLURM down again. Needs root.
set -euo pipefail

# Jobs do not inherit SLURM_CONF, so the file must lie at SLURM's default place.
conf=/etc/slurm/slurm.conf

refuse() { echo "with_slurm.sh: $1" >&2; exit 2; }
[[ ! -e $conf && ! -L $conf && -z ${SLURM_CONF:-}${SLURM_CONF_SERVER:-} && ! -e /run/slurm/conf ]] ||
    refuse "this machine has a SLURM set-up of its own, which the test will not touch."
if grep -qsxE 'slurmctld|slurmd|slurmdbd' /proc/[0-9]*/comm; then
    refuse "a SLURM daemon is running here, which the test will not touch."
fi
((EUID == 0)) || refuse "it needs root, to write $conf."
PATH=$PATH:/usr/sbin
for program in slurmctld slurmd munged mungekey sbatch; do
    command -v $program > /dev/null || refuse "$program is missing: apt-get install slurmctld slurmd slurm-client munge"
done

mkdir -p "$(dirname $conf)"
(set -o noclobber; : > $conf)
state=$(mktemp -d)
daemons=()
take_down() {
    if ((${#daemons[@]})); then
        timeout 10 scancel --user root 2> /dev/null || true
        kill "${daemons[@]}" 2> /dev/null || true
        wait "${daemons[@]}" 2> /dev/null || true
    fi
    rm -rf "$state" $conf
}
trap take_down EXIT

chmod 755 "$state"
mkdir "$state/controller" "$state/node"
read -r controller_port node_port < <(python3 -c '
import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in held))')
cat > $conf <<CONF
ClusterName=predint-test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=localhost Default=YES MaxTime=10 State=UP
CONF

mungekey --create --keyfile "$state/munge.key"
munged --foreground --force --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" > "$state/munged.log" 2>&1 &
daemons+=($!)
for _ in {1..100}; do [[ -S $state/munge.socket ]] && break || sleep 0.1; done
slurmctld -D > "$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost > "$state/slurmd.log" 2>&1 &
daemons+=($!)

is_up() { [[ $(timeout 5 sinfo --noheader --format %T 2> /dev/null) == idle ]]; }
for _ in {1..60}; do is_up && break || sleep 0.5; done
is_up || { tail -n 20 "$state"/*.log >&2; refuse "SLURM did not come up."; }

PREDINT_TEST_SLURM=1 "$@"
