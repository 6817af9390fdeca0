# @package _global_
# One SLURM job for each point of the sweep, and one task for each rank.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    nodes: ${trainer.num_nodes}
    tasks_per_node: ${trainer.devices}
    gpus_per_node: ${gpus_for:${trainer.accelerator},${trainer.devices}}
    cpus_per_task: 4
    mem_gb: ${times:16,${trainer.devices}}  # for a whole node: 16 for each of its ranks
    timeout_min: 720
    max_num_timeout: 10  # requeues; each goes on from the last finished epoch
    partition: null
