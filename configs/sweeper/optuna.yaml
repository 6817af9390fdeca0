# @package _global_
# Searches for the lowest dev WER of the selected system.
defaults:
  - override /hydra/sweeper: optuna

hydra:
  sweeper:
    direction: minimize
    n_trials: 20
    n_jobs: 1
    sampler:
      seed: 0  # so that a restarted search meets its finished trials in the cache
