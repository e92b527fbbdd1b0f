#!/usr/bin/env bash
# A run that outlasts the time limit: it checkpoints shortly before, and queues itself again.
#     sbatch examples/slurm.sh experiment.toml results
#SBATCH --job-name=nudgepf
#SBATCH --ntasks=90
#SBATCH --cpus-per-task=1
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Warn the ranks five minutes before the limit. Allow more than one window takes.
#SBATCH --signal=USR1@300
set -euo pipefail

experiment=$1 out=$2
began=$(mktemp)
trap 'rm -f "$began"' EXIT

# By default srun does not join its tasks for MPI. Open MPI needs pmix, and MPICH and its kin pmi2.
# If your site uses another of `srun --mpi=list`, set SLURM_MPI_TYPE.
case $(python -m mpi4py --mpi-lib-version 2>/dev/null || true) in
    "Open MPI"*) mpi=pmix ;;
    *) mpi=pmi2 ;;
esac

srun --mpi="${SLURM_MPI_TYPE:-$mpi}" \
    nudgepf run "$experiment" --out "$out" --resume --ranks-per-particle "${RANKS_PER_PARTICLE:-1}"

# A run that a signal stops exits cleanly, but writes no summary.
if [[ ! "$out/summary.json" -nt "$began" ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
