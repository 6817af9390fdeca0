defaults:
  - _self_
  - corpus: demo
  - noise: none
  - trainer: default
  - recipe: baseline
  - optional additions: ${recipe}-${corpus}
  - launcher: null
  - sweeper: null
  - override hydra/job_logging: none

out: null  # by default runs/RECIPE-CORPUS
seed: 0
folds: null  # K tests on K folds of the train and dev speakers, and pools the counts
excerpts: null  # {words: [...], aligned_by: SYSTEM} cuts those words out as a corpus of their own
evaluate: [dev, test]  # [dev] keeps the test set unseen while you explore
plugins: []  # modules to import, which register stages of their own

vars: {}  # a recipe's own knobs, used as ${vars.NAME}
streams: {}
systems: {}
combinations: {}
analyses: {}

hydra:
  output_subdir: null
  job:
    name: asr-fusion
    chdir: false
  sweep:
    dir: ${out}
    subdir: ${hydra.job.num}
