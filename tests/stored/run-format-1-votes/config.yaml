recipe: votes
corpus:
  name: demo
  train_voices: 4
  dev_voices: 2
  test_voices: 2
  utterances_per_voice: 4
  snr: 30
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
  training: null
  root: null
  seen: null
  unseen: null
  snrs:
  - 20
  - 10
  - 0
  train_copies: 1
  full_cross: false
excerpts: null
trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  batch_frames: 16000
out: run-format-1-votes
seed: 0
folds: null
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
  lpcc:
    type: lpcc
    cepstra: 5
    deltas: 1
    normalize: utterance
  theirs:
    type: imported
    path: features
  encoder:
    type: pretrained
    source: wav2vec2
    layer: 1
    precision: float32
systems:
  mfcc:
    model: gmm
    stream: mfcc
    components: 1
    epochs: 6
    units: letters
    states_per_unit: 1
  plp:
    model: gmm
    stream: plp
    components: 1
    epochs: 2
    start_from: mfcc
  lpcc:
    model: gmm
    stream: lpcc
    components: 1
    epochs: 2
    start_from: mfcc
  on_features:
    model: gmm
    stream: theirs
    components: 1
    epochs: 2
    start_from: mfcc
  on_encoder:
    model: gmm
    stream: encoder
    components: 1
    epochs: 2
    start_from: mfcc
  on_scores:
    model: imported
    path: scores
    hmms_from: mfcc
    values: log_posteriors
  recognizer:
    model: pretrained
    source: wav2vec2
    precision: float32
combinations:
  rover:
    method: rover
    of:
    - mfcc
    - plp
    - lpcc
    alignment: time
    weights:
      plp: 1.5
  baycom:
    method: baycom
    of:
    - mfcc
    - plp
    - lpcc
  cmc:
    method: cmc
    of:
    - mfcc
    - plp
    - lpcc
  learned:
    method: learned
    of:
    - mfcc
    - plp
    - lpcc
    language_model: true
  oracle:
    method: oracle
    of:
    - mfcc
    - plp
    - lpcc
analyses:
  complementarity:
    type: complementarity
    of:
    - mfcc
    - plp
    - lpcc
