# Network outputs as the features of a GMM, all trained and tested in noise (Hagen and Morris,
# figure 10). Give noise.root for real recordings.
defaults: [_self_, {override /noise: multi}]

vars:
  components: 6
  gmm_epochs: 10
  tandem_epochs: 8
  epochs: 8
  width: 384
  targets: states  # the paper has phones, and keeps every dimension (null)
  dim: 39

streams:
  plp: {type: plp, deltas: 2, normalize: utterance}
  msg: {type: msg, normalize: utterance}
  plp_outputs: &outputs
    type: tandem
    of: [plp]
    targets_from: gmm
    targets: ${vars.targets}
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
  msg_outputs: {<<: *outputs, of: [msg]}
  tandem: &pca {type: pca, of: [plp_outputs], dim: "${vars.dim}", normalize: utterance}
  multistream_tandem: {<<: *pca, of: [plp_outputs, msg_outputs]}

systems:
  monophone: {model: gmm, stream: plp, components: 2, epochs: "${vars.gmm_epochs}", evaluate: false}
  gmm:
    model: triphone
    stream: plp
    start_from: monophone
    components: ${vars.components}
    aligned_epochs: 6
    leaves: 300
    min_frames: 60
    word_units: 60
  tandem: &tandem
    model: gmm
    stream: tandem
    start_from: gmm
    aligned_epochs: 6
    components: ${vars.components}
    epochs: ${vars.tandem_epochs}
  multistream_tandem: {<<: *tandem, stream: multistream_tandem}
