#!/usr/bin/env bash
# One run on 2 nodes with 4 GPUs each:
#   sbatch examples/two_nodes.sbatch recipe=tandem corpus=kaldi corpus.root=DIR out=runs/tandem
#SBATCH --job-name=asr-fusion
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=12:00:00
#SBATCH --requeue
set -euo pipefail

# Every node must see the cache, and its file system must support locks.
export ASR_FUSION_CACHE=${ASR_FUSION_CACHE:-$SLURM_SUBMIT_DIR/cache}
export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK

# Each task is one rank. It ignores the SIGTERM that announces pre-emption: a job that ended on it
# would count as failed, and not be requeued.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit \
  bash -c 'trap "" TERM; exec "$@"' bash asr-fusion run "$@"
