recipe: folds
corpus:
  name: demo
  train_voices: 4
  dev_voices: 2
  test_voices: 2
  utterances_per_voice: 1
  snr: 5.0
  lexicon: null
  language_model: null
  lm_order: 2
  sample_rate: null
  max_utterances: null
  dev_speakers: null
  test_speakers: null
  held_out: 0.16
  encoding: null
noise:
  training: multi
  root: null
  seen: null
  unseen: null
  snrs:
  - 10
  train_copies: 1
  full_cross: false
excerpts: null
trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  batch_frames: 16000
out: run-format-1-folds
seed: 0
folds: 2
evaluate:
- dev
- test
plugins: []
vars: {}
streams:
  mfcc:
    type: mfcc
    cepstra: 5
    deltas: 1
    normalize: utterance
  plp:
    type: plp
    cepstra: 5
    deltas: 1
    normalize: utterance
systems:
  mfcc:
    model: gmm
    stream: mfcc
    components: 1
    epochs: 3
  plp:
    model: gmm
    stream: plp
    components: 1
    epochs: 1
    start_from: mfcc
combinations:
  rover:
    method: rover
    of:
    - mfcc
    - plp
analyses: {}
