# @package _global_
# submitit without a cluster, for trying a sweep out. All jobs start at once, and share the GPUs.
defaults:
  - override /hydra/launcher: submitit_local

hydra:
  launcher:
    timeout_min: 1440
