# Three front ends, each alone, concatenated, and under every posterior rule (Hagen and Morris,
# figure 6).
defaults: [/shared/aligner, _self_]

vars:
  epochs: 8
  width: 256

streams:
  jrasta: {type: jrasta_plp, deltas: 2, normalize: utterance}
  msg: {type: msg, normalize: utterance}

systems:
  # Seven experts, one for each subset of the streams, under the sum rule with equal weights.
  all_combinations: &experts
    model: experts
    streams: [plp, jrasta, msg]
    targets_from: triphone
    network: {hidden: ["${vars.width}", "${vars.width}"], context: 2, stride: 4}
    training: {epochs: "${vars.epochs}"}
  concatenated: &rule {model: posterior_rule, experts: all_combinations, rule: joint}
  plp: {<<: *rule, streams: [plp]}
  jrasta: {<<: *rule, streams: [jrasta]}
  msg: {<<: *rule, streams: [msg]}
  sum: {<<: *rule, rule: sum}
  product: {<<: *rule, rule: product}
  vote: {<<: *rule, rule: vote}
  aac: {<<: *rule, rule: aac}
  ac_product: {<<: *rule, rule: ac_product}
  ac_tuned: {<<: *rule, rule: ac, weighting: tuned}
  ac_entropy: {<<: *rule, rule: ac, weighting: inverse_entropy}
  # One network in place of the seven.
  stream_dropout: {<<: *experts, stream_dropout: 0.35}
