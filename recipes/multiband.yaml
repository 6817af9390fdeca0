# Four sub-bands against the full band, trained on clean speech and tested in narrow-band noise
# (Hagen and Morris, figure 5).
defaults: [_self_, {override /noise: band_limited}]

noise:
  snrs: [12, 0]

vars:
  components: 6
  gmm_epochs: 10
  epochs: 8
  width: 384
  expert_epochs: 8
  expert_width: 320

streams:
  mfcc: {type: mfcc, bandwidth: 0.85, deltas: 2, normalize: utterance, normalize_variance: false}
  plp: &plp {type: plp, deltas: 2, normalize: utterance}
  band1: {<<: *plp, subband: [1, 4]}
  band2: {<<: *plp, subband: [2, 4]}
  band3: {<<: *plp, subband: [3, 4]}
  band4: {<<: *plp, subband: [4, 4]}

systems:
  gmm:
    model: gmm
    stream: mfcc
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  triphone:
    model: triphone
    stream: mfcc
    start_from: gmm
    components: ${vars.components}
    aligned_epochs: 6
    leaves: 300
    min_frames: 60
    word_units: 60
    evaluate: false
  fullband: &hybrid
    model: hybrid
    stream: plp
    targets_from: triphone
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}

  # Fifteen experts, one for each subset of the bands, under the sum rule with equal weights.
  all_combinations:
    model: experts
    streams: [band1, band2, band3, band4]
    targets_from: triphone
    network: {hidden: ["${vars.expert_width}", "${vars.expert_width}"]}
    training: {epochs: "${vars.expert_epochs}"}
  ac_entropy: {model: posterior_rule, experts: all_combinations, weighting: inverse_entropy}
  ac_tuned: {model: posterior_rule, experts: all_combinations, weighting: tuned}
  ac_product: {model: posterior_rule, experts: all_combinations, rule: ac_product}
  aac: {model: posterior_rule, experts: all_combinations, rule: aac}
  sum: {model: posterior_rule, experts: all_combinations, rule: sum}
  product: {model: posterior_rule, experts: all_combinations, rule: product}

  # One network in place of the fifteen.
  stream_dropout:
    model: experts
    streams: [band1, band2, band3, band4]
    stream_dropout: 0.35
    targets_from: triphone
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
