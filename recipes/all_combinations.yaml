# Three front ends, each alone, concatenated, and under every posterior rule (Hagen and Morris,
# figure 6).
vars:
  components: 8
  gmm_epochs: 20
  epochs: 8
  width: 256

streams:
  plp: {type: plp, deltas: 2, normalize: utterance}
  jrasta: {type: jrasta_plp, deltas: 2, normalize: utterance}
  msg: {type: msg, normalize: utterance}

systems:
  gmm:
    model: gmm
    stream: plp
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  # Seven experts, one for each subset of the streams, under the sum rule with equal weights.
  all_combinations: &experts
    model: experts
    streams: [plp, jrasta, msg]
    targets_from: gmm
    network: {hidden: ["${vars.width}", "${vars.width}"], context: 2, stride: 4}
    training: {epochs: "${vars.epochs}"}
  concatenated: &rule {model: posterior_rule, experts: all_combinations, rule: joint}
  plp: {<<: *rule, streams: [plp]}
  jrasta: {<<: *rule, streams: [jrasta]}
  msg: {<<: *rule, streams: [msg]}
  sum: {<<: *rule, rule: sum}
  product: {<<: *rule, rule: product}
  aac: {<<: *rule, rule: aac}
  ac_product: {<<: *rule, rule: ac_product}
  ac_tuned: {<<: *rule, rule: ac, weighting: tuned}
  ac_entropy: {<<: *rule, rule: ac, weighting: inverse_entropy}
  # One network in place of the seven.
  stream_dropout: {<<: *experts, stream_dropout: 0.35}
