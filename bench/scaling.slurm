#!/usr/bin/env bash
# The weak-scaling table on a cluster. From the checkout, with your compiler and MPI loaded:
#
#   sbatch --ntasks 1024 bench/scaling.slurm
#
#SBATCH --job-name=warpkit-scaling
#SBATCH --output=warpkit-scaling-%j.md
#SBATCH --error=warpkit-scaling-%j.log
#SBATCH --ntasks=256
#SBATCH --exclusive
#SBATCH --time=00:45:00
set -euo pipefail

counts=()
for ((ranks = 16; ranks < SLURM_NTASKS; ranks *= 4)); do counts+=("$ranks"); done
exec bench/scaling.py --launcher "srun --ntasks" --workers "${counts[@]}" "$SLURM_NTASKS" --length 1000
