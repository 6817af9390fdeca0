# Every way of combining the baseline's words (Krishnamurthy 2009), and the oracle as their bound.
# Fitted combiners learn from dev, and report a cross-validated dev result. With
# `vars.train_folds=3` they also learn from the training speakers, for three times more training.
defaults: [baseline, _self_]

vars:
  voters: [mfcc, plp, lpcc, shlda, multistream]
  train_folds: null

combinations:
  rover: {method: rover, of: "${vars.voters}"}
  tuned_rover: {method: tuned_rover, of: "${vars.voters}", train_folds: "${vars.train_folds}"}
  baycom: {method: baycom, of: "${vars.voters}", train_folds: "${vars.train_folds}"}
  cmc: {method: cmc, of: "${vars.voters}", train_folds: "${vars.train_folds}"}
  learned: {method: learned, of: "${vars.voters}", train_folds: "${vars.train_folds}"}
  oracle: {method: oracle, of: "${vars.voters}"}

analyses:
  complementarity: {type: complementarity, of: "${vars.voters}", sizes: [3, 4]}
