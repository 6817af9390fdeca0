# Four sub-bands against the full band, trained on clean speech and tested in narrow-band noise
# (Hagen and Morris, figure 5).
defaults: [_self_, {override /noise: band_limited}]

noise:
  snrs: [12, 0]

vars:
  components: 8
  gmm_epochs: 20
  epochs: 8
  width: 384
  expert_epochs: 6
  expert_width: 192

streams:
  plp: &plp {type: plp, deltas: 2, normalize: utterance}
  band1: {<<: *plp, subband: [1, 4]}
  band2: {<<: *plp, subband: [2, 4]}
  band3: {<<: *plp, subband: [3, 4]}
  band4: {<<: *plp, subband: [4, 4]}

systems:
  gmm:
    model: gmm
    stream: plp
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  fullband: &hybrid
    model: hybrid
    stream: plp
    targets_from: gmm
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}

  # Fifteen experts, one for each subset of the bands, under the sum rule with equal weights.
  all_combinations:
    model: experts
    streams: [band1, band2, band3, band4]
    targets_from: gmm
    network: {hidden: ["${vars.expert_width}", "${vars.expert_width}"], context: 3, stride: 4}
    training: {epochs: "${vars.expert_epochs}", learning_rate: 0.006}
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
    targets_from: gmm
    network: {hidden: ["${vars.width}", "${vars.width}"], context: 3, stride: 4}
    training: {epochs: "${vars.epochs}"}
