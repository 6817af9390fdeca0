# The strongest system: speaker-adapted SGMMs and a network on one tree, fused by scores and words.
vars:
  leaves: 400
  gmm_epochs: 8
  dim: 40
  gaussians: 64
  sgmm_epochs: 8
  width: 384
  network_epochs: 8
  speeds: [0.9, 1.0, 1.1]

streams:
  mfcc: {type: mfcc, deltas: 2, normalize: speaker}
  mfcc_spliced: {type: mfcc, normalize: speaker, splice: 4}
  mfcc_lda: {type: lda, of: [mfcc_spliced], dim: "${vars.dim}", classes_from: triphone}
  mfcc_mllt: {type: mllt, of: [mfcc_lda], classes_from: triphone}
  mfcc_adapted: {type: fmllr, first_pass: mfcc_gmm}

  plp: {type: plp, deltas: 2, normalize: speaker}
  plp_mllt: {type: mllt, of: [plp], classes_from: sat}
  plp_adapted: {type: fmllr, first_pass: plp_gmm}

systems:
  monophone: {model: gmm, stream: mfcc, components: 2, epochs: 8, evaluate: false}
  triphone:
    <<: &trees
      model: triphone
      leaves: ${vars.leaves}
      min_frames: 60
      components: 4
      method: viterbi
      epochs: ${vars.gmm_epochs}
    stream: mfcc
    start_from: monophone
    word_units: 60
    evaluate: false
  mfcc_gmm: {<<: *trees, stream: mfcc_mllt, start_from: triphone}
  sat: {<<: *trees, stream: mfcc_adapted, start_from: mfcc_gmm}
  plp_gmm:
    model: gmm
    stream: plp_mllt
    start_from: sat
    components: 4
    epochs: 6
    aligned_epochs: 6

  mfcc_sgmm: &sgmm
    model: sgmm
    stream: mfcc_adapted
    start_from: sat
    gaussians: ${vars.gaussians}
    epochs: ${vars.sgmm_epochs}
  plp_sgmm: {<<: *sgmm, stream: plp_adapted}
  hybrid:
    model: hybrid
    stream: mfcc_adapted
    targets_from: sat
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.network_epochs}", subsample: 3}
    augment: {speeds: "${vars.speeds}"}

  product: {model: multistream, of: [mfcc_sgmm, plp_sgmm, hybrid]}

combinations:
  rover: {method: rover, of: [mfcc_sgmm, plp_sgmm, hybrid]}
  lattice: {method: mbr, of: "${combinations.rover.of}"}
