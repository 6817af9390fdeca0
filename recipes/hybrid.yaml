# Hybrid HMM/ANN systems beside the GMM whose alignments they learn from.
vars:
  components: 8
  gmm_epochs: 20
  epochs: 8
  width: 384

streams:
  plp: {type: plp, deltas: 2, normalize: utterance}

systems:
  gmm: {model: gmm, stream: plp, components: "${vars.components}", epochs: "${vars.gmm_epochs}"}
  hybrid: &hybrid
    model: hybrid
    stream: plp
    targets_from: gmm
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
  equal_priors: {<<: *hybrid, priors: equal}
  phone_targets: {<<: *hybrid, targets: phones}
  realigned: {<<: *hybrid, targets_from: hybrid}
  # As in Hagen and Morris: nine frames, one layer of sigmoids, phone targets, equal priors.
  classic:
    <<: *hybrid
    network: {hidden: [480], activation: sigmoid, context: 4, stride: 1, dropout: 0}
    targets: phones
    priors: equal
