# Each job goes to SLURM: firmcap run --workflow-profile slurm
# It needs the extra firmcap[slurm], and a study folder and an installation that all nodes see.
# Threads and memory are each rule's own, in rules/. docs/performance.md has the measurements behind them and the times.
executor: slurm
jobs: 200
latency-wait: 60 # seconds for a file to show on a network file system
rerun-incomplete: true
keep-going: true
scheduler: greedy
slurm-init-seconds-before-status-checks: 10
# On a cluster without accounting:
# slurm-no-account: true
# slurm-status-command: squeue
default-resources:
  # slurm_account: mine
  # slurm_partition: short
  mem_mb: 1000
  disk_mb: 1000
  runtime: 10 # minutes; at least five times the longest job of the default study
set-resources:
  planner_start: {runtime: 15}
  neighbour: {runtime: 60}
  planner: {runtime: 60}
  agents: {runtime: 30}
  agents_seed: {runtime: 30}
  equilibrium: {runtime: 30}
