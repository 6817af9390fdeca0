#!/usr/bin/env bash
# One run on 2 nodes with 4 GPUs each:
#   sbatch examples/two_nodes.sbatch recipe=tandem corpus=kaldi corpus.root=DIR out=runs/tandem
#SBATCH --job-name=asr-fusion
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --time=12:00:00
#SBATCH --requeue
set -euo pipefail

# Every node must see the cache, and its file system must support locks.
export ASR_FUSION_CACHE=${ASR_FUSION_CACHE:-$SLURM_SUBMIT_DIR/cache}
export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK

srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit asr-fusion run \
  trainer.num_nodes="$SLURM_JOB_NUM_NODES" trainer.devices="$SLURM_NTASKS_PER_NODE" "$@"
