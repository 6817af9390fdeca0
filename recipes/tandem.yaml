# Network outputs as the features of a GMM, all trained and tested in noise (Hagen and Morris,
# figure 10). Give noise.root for real recordings.
defaults: [_self_, {override /noise: multi}]

vars:
  components: 8
  gmm_epochs: 20
  tandem_epochs: 8
  epochs: 8
  width: 384

streams:
  plp: {type: plp, deltas: 2, normalize: utterance}
  msg: {type: msg, normalize: utterance}
  plp_outputs: &outputs
    type: tandem
    of: [plp]
    targets_from: gmm
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
  msg_outputs: {<<: *outputs, of: [msg]}
  tandem: {type: pca, of: [plp_outputs], normalize: utterance}
  multistream_tandem: {type: pca, of: [plp_outputs, msg_outputs], normalize: utterance}

systems:
  gmm: {model: gmm, stream: plp, components: "${vars.components}", epochs: "${vars.gmm_epochs}"}
  tandem: &tandem
    model: gmm
    stream: tandem
    start_from: gmm
    components: ${vars.components}
    epochs: ${vars.tandem_epochs}
  multistream_tandem: {<<: *tandem, stream: multistream_tandem}
