#!/usr/bin/env bash
# Run a command beside a one-node SLURM cluster: loopback_slurm.sh COMMAND...
# It needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. The cluster has its own
# network, mounts and process ids, so it reaches nothing, changes nothing, and ends with the command.
set -euo pipefail

if [ -z "${IN_LOOPBACK_CLUSTER:-}" ]; then
    for tool in slurmctld slurmd sbatch munged ip; do
        command -v "$tool" >/dev/null || { echo "$tool is missing: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2; exit 1; }
    done
    IN_LOOPBACK_CLUSTER=1 exec unshare --net --mount --uts --pid --fork --mount-proc --kill-child "$0" "$@"
fi

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, the daemons cannot resolve the host's name
mount -t tmpfs none /etc/slurm    # Snakemake's job steps look for the config nowhere else
mount -t tmpfs -o mode=755 none /run
mkdir -p /run/munge /run/slurm/{state,spool}

head -c 1024 /dev/urandom >/run/munge/key
chmod 600 /run/munge/key
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed

# The node claims more than it has, so that jobs which mostly wait can overlap.
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=loopback
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
SlurmctldLogFile=/run/slurm/controller.log
SlurmdLogFile=/run/slurm/node.log
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MinJobAge=600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
slurmctld
slurmd
for _ in $(seq 60); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && break
    sleep 0.5
done
"$@"
