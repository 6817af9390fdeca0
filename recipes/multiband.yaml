# Four sub-bands against the full band, trained on clean speech and tested in narrow-band noise
# (Hagen and Morris, figure 5).
defaults: [/shared/band_experts, _self_, {override /noise: band_limited}]

noise:
  snrs: [12, 0]

vars:
  epochs: 8
  width: 384

streams:
  band_posteriors: {type: posteriors, experts: all_combinations}

systems:
  fullband:
    model: hybrid
    stream: plp
    targets_from: triphone
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}

  ac_entropy: {model: posterior_rule, experts: all_combinations, weighting: inverse_entropy}
  ac_tuned: {model: posterior_rule, experts: all_combinations, weighting: tuned}
  ac_product: {model: posterior_rule, experts: all_combinations, rule: ac_product}
  aac: {model: posterior_rule, experts: all_combinations, rule: aac}

  # The standard multi-band systems, which have only the four experts of one band each.
  sum: {model: posterior_rule, experts: all_combinations, rule: sum}
  product: {model: posterior_rule, experts: all_combinations, rule: product}
  vote: {model: posterior_rule, experts: all_combinations, rule: vote}
  mlp:
    model: hybrid
    stream: band_posteriors
    targets_from: triphone
    network: {hidden: ["${vars.expert_width}"], context: 0}
    training: {epochs: "${vars.epochs}", subsample: 4}
  oracle_band: {model: oracle_expert, experts: all_combinations, subsets: single}

  # One network in place of the fifteen.
  stream_dropout:
    model: experts
    streams: [band1, band2, band3, band4]
    stream_dropout: 0.35
    targets_from: triphone
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
