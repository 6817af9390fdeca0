"""A plugin that brings about what MISHAPS names: one word for each job of a sweep."""

import os
import signal
import time
from pathlib import Path

import torch

from asr_fusion.training.checkpoints import Checkpoints

JOB = int(os.environ.get("SLURM_ARRAY_TASK_ID", 0))
MISHAP = os.environ["MISHAPS"].split()[JOB] if "SLURM_STEP_ID" in os.environ else "none"
ATTEMPT = int(os.environ.get("SLURM_RESTART_COUNT", 0))
SLOW_ATTEMPTS = {"slow_once": [0], "slow_twice": [0, 1]}
save = Checkpoints.save


def save_with_mishap(self, epoch, write):
    save(self, epoch, write)
    if MISHAP in SLOW_ATTEMPTS and self.ranks.is_first:
        with Path("epochs.txt").open("a") as file:
            print(ATTEMPT, epoch, file=file)
        time.sleep(6 if ATTEMPT in SLOW_ATTEMPTS[MISHAP] else 0)
    elif MISHAP in ("error", "kill") and epoch == 2:
        if self.ranks.is_first:
            time.sleep(3600)  # As under NCCL, it notices nothing.
        elif MISHAP == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        raise RuntimeError("the card is on fire")


Checkpoints.save = save_with_mishap
if MISHAP == "broken_gpus":
    torch.cuda.device_count = lambda: len(os.environ["CUDA_VISIBLE_DEVICES"].split(","))
