# Narrow-band tandem: networks on seven narrow bands hear only white noise in training, and are
# tested in other noises (Hagen and Morris, figure 13). Give noise.root for real recordings.
defaults: [_self_, {override /noise: clean_train}]

noise:
  seen: []

vars:
  components: 8
  gmm_epochs: 20
  epochs: 8
  width: 384
  band_epochs: 4
  band_width: 256
  light_width: 64
  front_end: jrasta_plp
  white: {noise: white, snrs: [20, 10, 0]}

streams:
  plp: {type: plp, deltas: 2, normalize: utterance}
  full: &full {type: "${vars.front_end}", deltas: 2, normalize: utterance}
  band1: {<<: *full, subband: [1, 7]}
  band2: {<<: *full, subband: [2, 7]}
  band3: {<<: *full, subband: [3, 7]}
  band4: {<<: *full, subband: [4, 7]}
  band5: {<<: *full, subband: [5, 7]}
  band6: {<<: *full, subband: [6, 7]}
  band7: {<<: *full, subband: [7, 7]}
  heavy: &heavy
    type: bottleneck
    of: [band1, band2, band3, band4, band5, band6, band7]
    targets_from: gmm
    augment: ${vars.white}
    network: {hidden: ["${vars.band_width}"], bottleneck: 30, head: [], context: 5, dropout: 0}
    training: {epochs: "${vars.band_epochs}", subsample: 4, learning_rate: 0.006}
  light:
    <<: *heavy
    network: {hidden: ["${vars.light_width}"], bottleneck: 30, head: [], context: 5, dropout: 0}

systems:
  gmm:
    model: gmm
    stream: plp
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  fullband: &fullband
    model: hybrid
    stream: full
    targets_from: gmm
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
  # The control: the same white noise, without the bands.
  fullband_white: &white
    <<: *fullband
    augment: ${vars.white}
    training: {epochs: "${vars.epochs}", subsample: 4}
  narrowband:
    <<: *white
    stream: heavy
    network: {hidden: ["${vars.width}", "${vars.width}"], context: 1, stride: 4}
  narrowband_light:
    <<: *white
    stream: light
    network: {hidden: ["${vars.width}"], context: 0}
