# Bottleneck features for a GMM: plain, decorrelated, with deltas and joined with PLP (Motlicek,
# Povey and Karafiat, table 2).
vars:
  components: 8
  gmm_epochs: 20
  later_epochs: 8
  epochs: 8
  width: 384

streams:
  plp: {type: plp, deltas: 2, normalize: utterance}
  trajectories: {type: fbank, trajectory: [31, 16], normalize: speaker}
  bn:
    type: bottleneck
    of: [trajectories]
    targets_from: plp
    network: {hidden: ["${vars.width}"], bottleneck: 30, head: ["${vars.width}"], context: 0}
    training: {epochs: "${vars.epochs}"}
  bn_pca: {type: pca, of: [bn]}
  bn_hlda: &hlda {type: hlda, of: [bn], classes_from: plp}
  bn_hlda_deltas: {<<: *hlda, deltas: 1}
  plp_bn: {type: concat, of: [plp, bn_hlda]}

systems:
  plp: {model: gmm, stream: plp, components: "${vars.components}", epochs: "${vars.gmm_epochs}"}
  bn: &gmm
    model: gmm
    stream: bn
    start_from: plp
    single_pass: true
    components: ${vars.components}
    epochs: ${vars.later_epochs}
  bn_pca: {<<: *gmm, stream: bn_pca}
  bn_hlda: {<<: *gmm, stream: bn_hlda}
  bn_hlda_deltas: {<<: *gmm, stream: bn_hlda_deltas}
  plp_bn: {<<: *gmm, stream: plp_bn}
