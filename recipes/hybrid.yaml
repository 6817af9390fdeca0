# Hybrid HMM/ANN systems beside the GMM whose alignments they learn from.
defaults: [/shared/aligner, _self_]

vars:
  epochs: 8
  width: 384

systems:
  gmm: {evaluate: true}
  triphone: {evaluate: true}
  hybrid: &hybrid
    model: hybrid
    stream: plp
    targets_from: triphone
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
  whole_priors: {<<: *hybrid, decoder: {prior_exponent: 1}}
  equal_priors: {<<: *hybrid, priors: equal}
  phone_targets: {<<: *hybrid, targets: phones}
  realigned: {<<: *hybrid, targets_from: hybrid}
  # As in Hagen and Morris: nine frames, one layer of sigmoids, phone targets, equal priors.
  classic:
    <<: *hybrid
    network: {hidden: [480], activation: sigmoid, context: 4, stride: 1, dropout: 0}
    targets: phones
    priors: equal
