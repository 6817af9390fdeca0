recipe: every_stage
corpus:
  name: demo
  train_voices: 40
  dev_voices: 12
  test_voices: 12
  utterances_per_voice: 10
  snr: 5.0
  lexicon: null
  language_model: null
  lm_order: 2
  sample_rate: null
  max_utterances: 12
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
out: tests/stored/run-format-1
seed: 0
folds: null
evaluate:
- dev
plugins: []
vars: {}
streams:
  mfcc:
    type: mfcc
    cepstra: 5
    deltas: 1
    normalize: speaker
  plp:
    type: plp
    cepstra: 5
    deltas: 1
    normalize: utterance
  fbank:
    type: fbank
    bands: 6
    deltas: 1
  lpcc:
    type: lpcc
    splice: 1
  rasta_plp:
    type: rasta_plp
    trajectory:
    - 5
    - 2
  jrasta_plp:
    type: jrasta_plp
  msg:
    type: msg
  pca:
    type: pca
    of:
    - lpcc
    - rasta_plp
    - jrasta_plp
    - msg
    dim: 2
  pair:
    type: complementary
    among:
    - gmm
    - moved
  lda:
    type: lda
    of:
    - mfcc
    dim: 2
    classes_from: gmm
  hlda:
    type: hlda
    of:
    - mfcc
    dim: 2
    classes_from: gmm
    iterations: 2
  shlda:
    type: shlda
    of:
    - pair
    dim: 2
    classes_from: gmm
    iterations: 2
    alpha: auto
  chlda:
    type: chlda
    of:
    - mfcc
    dim: 2
    classes_from: gmm
    iterations: 2
  adiv:
    type: adiv
    of:
    - mfcc
    dim: 2
    classes_from: gmm
  wadiv:
    type: wadiv
    of:
    - mfcc
    dim: 2
    classes_from: gmm
  mllt:
    type: mllt
    of:
    - lda
    classes_from: gmm
    iterations: 2
  fmllr:
    type: fmllr
    first_pass: gmm
    epochs: 1
    passes: 1
    min_frames: 50
  tandem:
    targets_from: gmm
    network:
      hidden:
      - 4
    training:
      epochs: 1
      precision: float32
    type: tandem
    of:
    - mfcc
  bottleneck:
    targets_from: gmm
    network:
      hidden:
      - 4
      bottleneck: 2
      head:
      - 4
    training:
      epochs: 1
      precision: float32
    type: bottleneck
    of:
    - mfcc
  concat:
    type: concat
    of:
    - pca
    - hlda
    - shlda
    - chlda
    - adiv
    - wadiv
    - mllt
    - fmllr
    - tandem
    - bottleneck
systems:
  gmm:
    model: gmm
    stream: mfcc
    components: 2
    epochs: 2
    units: letters
    states_per_unit: 1
  moved:
    model: gmm
    stream: plp
    components: 2
    epochs: 2
    start_from: gmm
    single_pass: true
  fbank:
    model: gmm
    stream: fbank
    components: 2
    epochs: 1
    start_from: gmm
    single_pass: true
  triphone:
    model: triphone
    stream: concat
    components: 2
    epochs: 2
    start_from: gmm
    single_pass: false
    min_frames: 10
    word_units: 2
  projected:
    model: gmm
    stream: lda
    components: 2
    epochs: 1
    start_from: gmm
    single_pass: true
  soft_hlda:
    model: soft_hlda
    start_from: projected
    epochs: 1
  multistream:
    model: multistream
    of:
    - gmm
    - moved
    stream_weights: tuned
    epochs: 1
  sgmm:
    model: sgmm
    stream: mfcc
    start_from: gmm
    gaussians: 4
    selected: 2
    dim: 4
    speaker_dim: 2
    epochs: 4
    aligned_epochs: 3
  hybrid:
    targets_from: gmm
    network:
      hidden:
      - 4
    training:
      epochs: 1
      precision: float32
    model: hybrid
    stream: mfcc
  experts:
    targets_from: gmm
    network:
      hidden:
      - 4
    training:
      epochs: 1
      precision: float32
    model: experts
    streams:
    - mfcc
    - plp
  dropout:
    targets_from: gmm
    network:
      hidden:
      - 4
    training:
      epochs: 1
      precision: float32
    model: experts
    streams:
    - mfcc
    - plp
    stream_dropout: 0.3
  tuned:
    model: posterior_rule
    experts: experts
    weighting: tuned
  aac:
    model: posterior_rule
    experts: experts
    rule: aac
    weighting: inverse_entropy
  product:
    model: posterior_rule
    experts: experts
    rule: product
  marginals:
    model: marginals
    gmm: fbank
  static:
    model: map
    experts: marginals
  dynamic:
    model: map
    experts: experts
    selection: dynamic
  soft_missing_data:
    model: soft_missing_data
    gmm: fbank
combinations:
  vote:
    method: tuned_rover
    of:
    - gmm
    - moved
    - hybrid
analyses: {}
