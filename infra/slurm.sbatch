#!/bin/bash
# Runs one Aliquot command on a Dask cluster that lives as long as the job:
#   sbatch infra/slurm.sbatch reprocess /shared/rivers --method-file /shared/new.toml --trial
# Submit it with Aliquot's environment active. That, the programme and the store must be on a shared disk.
#SBATCH --job-name=aliquot
#SBATCH --ntasks=34
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
set -euo pipefail

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
export PREFECT_HOME="${TMPDIR:-/tmp}/prefect-$SLURM_JOB_ID"  # SQLite needs a local disk
host="$SLURMD_NODENAME"
port=$((20000 + SLURM_JOB_ID % 10000))
trap 'kill $(jobs -p)' EXIT

dask scheduler --host "$host" --port "$port" --no-dashboard --dashboard-address 127.0.0.1:0 &
# Two tasks are left for the scheduler and the driver.
srun --ntasks $((SLURM_NTASKS - 2)) dask worker "tcp://$host:$port" \
    --nthreads 1 --memory-limit 0 --no-dashboard --death-timeout 120 &
aliquot "$@" --scheduler "tcp://$host:$port"
