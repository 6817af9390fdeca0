# Motlicek, Povey and Karafiat, tables 2 to 4: GMMs and SGMMs on twelve single and joined feature
# sets, then ROVER within each family. All share one tree, and are sized for about an hour of speech.
vars:
  leaves: 300
  components: 6
  gmm_epochs: 10
  later_epochs: 6  # of a GMM, after single-pass retraining
  gaussians: 64
  speaker_dim: 10
  epochs: 20  # of an SGMM
  width: 384
  network_epochs: 8

streams:
  mfcc: &cepstra
    type: mfcc
    bandwidth: 0.85
    deltas: 2
    normalize: speaker
    normalize_variance: false
  plp: {<<: *cepstra, type: plp}
  plp_third_order: {<<: *cepstra, type: plp, deltas: 3}
  plp_hlda: {type: hlda, of: [plp_third_order], dim: 39, classes_from: tree}
  bands: {type: fbank, trajectory: [31, 16], normalize: speaker}
  bn:
    type: bottleneck
    of: [bands]
    targets_from: tree
    network: {hidden: ["${vars.width}"], bottleneck: 30, head: ["${vars.width}"], context: 0}
    training: {epochs: "${vars.network_epochs}", subsample: 2}
  bn_pca: {type: pca, of: [bn]}
  bn_hlda: &hlda {type: hlda, of: [bn], classes_from: tree}
  bn_hlda_delta: {<<: *hlda, deltas: 1}
  plp_bn: {type: concat, of: [plp, bn]}
  plp_bn_hlda: {type: concat, of: [plp, bn_hlda]}
  plp_hlda_bn: {type: concat, of: [plp_hlda, bn]}
  plp_hlda_bn_hlda: {type: concat, of: [plp_hlda, bn_hlda]}
  plp_hlda_bn_hlda_delta: {type: concat, of: [plp_hlda, bn_hlda_delta]}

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

  gmm_mfcc: &gmm
    model: gmm
    stream: mfcc
    start_from: tree
    single_pass: true
    components: ${vars.components}
    epochs: ${vars.later_epochs}
    aligned_epochs: 3
  gmm_plp: {<<: *gmm, stream: plp}
  gmm_plp_hlda: {<<: *gmm, stream: plp_hlda}
  gmm_bn: {<<: *gmm, stream: bn}
  gmm_bn_pca: {<<: *gmm, stream: bn_pca}
  gmm_bn_hlda: {<<: *gmm, stream: bn_hlda}
  gmm_bn_hlda_delta: {<<: *gmm, stream: bn_hlda_delta}
  gmm_plp_bn: {<<: *gmm, stream: plp_bn}
  gmm_plp_bn_hlda: {<<: *gmm, stream: plp_bn_hlda}
  gmm_plp_hlda_bn: {<<: *gmm, stream: plp_hlda_bn}
  gmm_plp_hlda_bn_hlda: {<<: *gmm, stream: plp_hlda_bn_hlda}
  gmm_plp_hlda_bn_hlda_delta: {<<: *gmm, stream: plp_hlda_bn_hlda_delta}

  sgmm_mfcc: &sgmm
    model: sgmm
    stream: mfcc
    start_from: tree
    gaussians: ${vars.gaussians}
    selected: 8
    dim: 40
    epochs: ${vars.epochs}
    aligned_epochs: ${vars.epochs}
  sgmm_plp: {<<: *sgmm, stream: plp}
  sgmm_plp_hlda: {<<: *sgmm, stream: plp_hlda}
  sgmm_bn: {<<: *sgmm, stream: bn}
  sgmm_bn_pca: {<<: *sgmm, stream: bn_pca}
  sgmm_bn_hlda: {<<: *sgmm, stream: bn_hlda}
  sgmm_bn_hlda_delta: {<<: *sgmm, stream: bn_hlda_delta}
  sgmm_plp_bn: {<<: *sgmm, stream: plp_bn}
  sgmm_plp_bn_hlda: {<<: *sgmm, stream: plp_bn_hlda}
  sgmm_plp_hlda_bn: {<<: *sgmm, stream: plp_hlda_bn}
  sgmm_plp_hlda_bn_hlda: {<<: *sgmm, stream: plp_hlda_bn_hlda}
  sgmm_plp_hlda_bn_hlda_delta: {<<: *sgmm, stream: plp_hlda_bn_hlda_delta}

  adapted_mfcc: &adapted {<<: *sgmm, speaker_dim: "${vars.speaker_dim}", speaker_frames: speech}
  adapted_plp: {<<: *adapted, stream: plp}
  adapted_plp_hlda: {<<: *adapted, stream: plp_hlda}
  adapted_bn: {<<: *adapted, stream: bn}
  adapted_bn_pca: {<<: *adapted, stream: bn_pca}
  adapted_bn_hlda: {<<: *adapted, stream: bn_hlda}
  adapted_bn_hlda_delta: {<<: *adapted, stream: bn_hlda_delta}
  adapted_plp_bn: {<<: *adapted, stream: plp_bn}
  adapted_plp_bn_hlda: {<<: *adapted, stream: plp_bn_hlda}
  adapted_plp_hlda_bn: {<<: *adapted, stream: plp_hlda_bn}
  adapted_plp_hlda_bn_hlda: {<<: *adapted, stream: plp_hlda_bn_hlda}
  adapted_plp_hlda_bn_hlda_delta: {<<: *adapted, stream: plp_hlda_bn_hlda_delta}

# The fourth voter is the joined system that is its family's best in the paper.
combinations:
  gmm_rover_bn: {method: rover, of: [gmm_bn, gmm_plp, gmm_mfcc]}
  gmm_rover_bn_hlda_delta:
    method: rover
    of: [gmm_bn_hlda_delta, gmm_plp, gmm_mfcc]
  gmm_rover_four:
    method: rover
    of: [gmm_plp_hlda_bn_hlda_delta, gmm_bn_hlda_delta, gmm_plp, gmm_mfcc]
  sgmm_rover_bn: {method: rover, of: [sgmm_bn, sgmm_plp, sgmm_mfcc]}
  sgmm_rover_bn_hlda_delta:
    method: rover
    of: [sgmm_bn_hlda_delta, sgmm_plp, sgmm_mfcc]
  sgmm_rover_four:
    method: rover
    of: [sgmm_plp_bn, sgmm_bn_hlda_delta, sgmm_plp, sgmm_mfcc]
  adapted_rover_bn: {method: rover, of: [adapted_bn, adapted_plp, adapted_mfcc]}
  adapted_rover_bn_hlda_delta:
    method: rover
    of: [adapted_bn_hlda_delta, adapted_plp, adapted_mfcc]
  adapted_rover_four:
    method: rover
    of: [adapted_plp_bn, adapted_bn_hlda_delta, adapted_plp, adapted_mfcc]

analyses:
  gmm:
    type: complementarity
    of: [gmm_mfcc, gmm_plp, gmm_bn_hlda_delta, gmm_plp_hlda_bn_hlda_delta]
  sgmm:
    type: complementarity
    of: [sgmm_mfcc, sgmm_plp, sgmm_bn_hlda_delta, sgmm_plp_bn]
  adapted:
    type: complementarity
    of: [adapted_mfcc, adapted_plp, adapted_bn_hlda_delta, adapted_plp_bn]
