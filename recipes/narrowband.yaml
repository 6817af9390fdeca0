# Narrow-band tandem: networks on seven narrow bands hear only white noise in training, and are
# tested in other noises (Hagen and Morris, figure 13). Give noise.root for real recordings.
defaults: [_self_, {override /noise: clean_train}]

noise:
  seen: []
  deal: utterances

vars:
  components: 6
  gmm_epochs: 10
  epochs: 8
  width: 384
  band_epochs: 8
  band_width: 256
  light_width: 64
  prior_exponent: null  # tuned on dev
  front_end: jrasta_plp
  speeds: [0.85, 0.88, 0.91, 0.94, 0.97, 1, 1.03, 1.06, 1.09, 1.12, 1.15]
  # White noise drowns the top band at 25 dB and spares the bottom one at 0, hence the wide range.
  white: {noise: varying_white, snrs: [25, 18, 11, 4, -3, -10], speeds: "${vars.speeds}", deal: true}

streams:
  plp: {type: plp, bandwidth: 0.85, deltas: 2, normalize: utterance, normalize_variance: false}
  full: &full {type: "${vars.front_end}", deltas: 2, normalize: utterance}
  band1: {<<: *full, subband: [1, 7], deltas: 1}
  band2: {<<: *full, subband: [2, 7], deltas: 1}
  band3: {<<: *full, subband: [3, 7], deltas: 1}
  band4: {<<: *full, subband: [4, 7], deltas: 1}
  band5: {<<: *full, subband: [5, 7], deltas: 1}
  band6: {<<: *full, subband: [6, 7], deltas: 1}
  band7: {<<: *full, subband: [7, 7], deltas: 1}
  # Beyond the paper: each band also brings its six mel energies, which resolve it more finely.
  mel: &mel {type: fbank, bands: 42, low_hz: 60, deltas: 1, normalize: utterance}
  mel1: {<<: *mel, subband: [1, 7]}
  mel2: {<<: *mel, subband: [2, 7]}
  mel3: {<<: *mel, subband: [3, 7]}
  mel4: {<<: *mel, subband: [4, 7]}
  mel5: {<<: *mel, subband: [5, 7]}
  mel6: {<<: *mel, subband: [6, 7]}
  mel7: {<<: *mel, subband: [7, 7]}
  both: {type: concat, of: [full, mel]}
  both1: {type: concat, of: [band1, mel1]}
  both2: {type: concat, of: [band2, mel2]}
  both3: {type: concat, of: [band3, mel3]}
  both4: {type: concat, of: [band4, mel4]}
  both5: {type: concat, of: [band5, mel5]}
  both6: {type: concat, of: [band6, mel6]}
  both7: {type: concat, of: [band7, mel7]}
  heavy: &heavy
    type: bottleneck
    of: [both1, both2, both3, both4, both5, both6, both7]
    targets_from: triphone
    augment: ${vars.white}
    network: &band_network
      hidden: ["${vars.band_width}", "${vars.band_width}"]
      bottleneck: 20
      head: []
      context: 7
      dropout: 0
    training: &band_training {epochs: "${vars.band_epochs}", subsample: 3, learning_rate: 0.006}
  light:
    <<: *heavy
    network: {<<: *band_network, hidden: ["${vars.light_width}"]}
    training: {<<: *band_training, subsample: 6}

systems:
  gmm:
    model: gmm
    stream: plp
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  triphone:
    model: triphone
    stream: plp
    start_from: gmm
    components: ${vars.components}
    aligned_epochs: 6
    leaves: 300
    min_frames: 60
    word_units: 60
    evaluate: false
  fullband: &fullband
    model: hybrid
    stream: full
    targets_from: triphone
    augment: {speeds: "${vars.speeds}"}
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}", subsample: 4}
    decoder: {prior_exponent: "${vars.prior_exponent}"}
  # The control: the same white noise and front ends, without the bands.
  fullband_white: &white
    <<: *fullband
    stream: both
    augment: ${vars.white}
  narrowband: &narrowband
    <<: *white
    stream: heavy
    parts: 7
    part_dropout: 0.35
    network:
      hidden: ["${vars.width}", "${vars.width}", "${vars.width}"]
      context: 2
      stride: 6
      dropout: 0
  narrowband_light:
    <<: *narrowband
    stream: light
    network: {hidden: ["${vars.width}"], context: 1, stride: 6}
