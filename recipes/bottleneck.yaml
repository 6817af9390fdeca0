# Motlicek, Povey and Karafiat: three networks (table 1), and bottleneck features for a GMM: plain,
# decorrelated, with deltas and joined with PLP (table 2). The GMMs and the bottleneck are those of
# sgmm.yaml, so that the two recipes share them in the cache.
vars:
  leaves: 300
  components: 6
  gmm_epochs: 10
  later_epochs: 6
  epochs: 8
  width: 384

streams:
  plp: {type: plp, bandwidth: 0.85, deltas: 2, normalize: speaker, normalize_variance: false}
  raw_trajectories: &trajectories {type: fbank, trajectory: [31, 16]}
  trajectories: {<<: *trajectories, normalize: speaker}
  bn:
    type: bottleneck
    of: [trajectories]
    targets_from: tree
    network: {hidden: ["${vars.width}"], bottleneck: 30, head: ["${vars.width}"], context: 0}
    training: &training {epochs: "${vars.epochs}", subsample: 2}
  bn_pca: {type: pca, of: [bn]}
  bn_hlda: &hlda {type: hlda, of: [bn], classes_from: tree}
  bn_hlda_deltas: {<<: *hlda, deltas: 1}
  plp_bn: {type: concat, of: [plp, bn_hlda]}

systems:
  monophone: {model: gmm, stream: plp, components: 2, epochs: "${vars.gmm_epochs}", evaluate: false}
  tree:
    model: triphone
    stream: plp
    start_from: monophone
    leaves: ${vars.leaves}
    min_frames: 60
    word_units: 60
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    aligned_epochs: 6
    evaluate: false

  plp: &gmm
    model: gmm
    stream: plp
    start_from: tree
    single_pass: true
    components: ${vars.components}
    epochs: ${vars.later_epochs}
    aligned_epochs: 3
  bn: {<<: *gmm, stream: bn}
  bn_pca: {<<: *gmm, stream: bn_pca}
  bn_hlda: {<<: *gmm, stream: bn_hlda}
  bn_hlda_deltas: {<<: *gmm, stream: bn_hlda_deltas}
  plp_bn: {<<: *gmm, stream: plp_bn}

  # The paper counts the input and the output as layers.
  three_layers_raw: &three_layers
    model: hybrid
    stream: raw_trajectories
    targets_from: tree
    network: {hidden: ["${vars.width}"], context: 0}
    training: *training
  three_layers: {<<: *three_layers, stream: trajectories}
  five_layers: {model: stream_hybrid, stream: bn}

analyses:
  networks: {type: frame_accuracy, of: [three_layers_raw, three_layers, five_layers]}
