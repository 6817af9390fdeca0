# @package _global_
# Fifteen experts, one for each subset of four bands, under the sum rule with equal weights.
defaults: [aligner, _self_]

vars:
  expert_epochs: 8
  expert_width: 320

streams:
  band1: &band {type: plp, deltas: 2, normalize: utterance, subband: [1, 4]}
  band2: {<<: *band, subband: [2, 4]}
  band3: {<<: *band, subband: [3, 4]}
  band4: {<<: *band, subband: [4, 4]}

systems:
  all_combinations:
    model: experts
    streams: [band1, band2, band3, band4]
    targets_from: triphone
    network: {hidden: ["${vars.expert_width}", "${vars.expert_width}"]}
    training: {epochs: "${vars.expert_epochs}"}
