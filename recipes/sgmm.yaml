# Motlicek, Povey and Karafiat, tables 2 to 4: GMMs and SGMMs on single and on joined features,
# then ROVER within each family. All share one tree, and are sized for about an hour of speech.
vars:
  leaves: 200
  components: 8
  gaussians: 32
  speaker_dim: 10
  epochs: 6
  width: 256
  network_epochs: 4

streams:
  mfcc: {type: mfcc, deltas: 2, normalize: speaker}
  plp: {type: plp, deltas: 2, normalize: speaker}
  plp_third_order: {type: plp, deltas: 3, normalize: speaker}
  plp_hlda: {type: hlda, of: [plp_third_order], dim: 39, classes_from: tree}
  bands: {type: fbank, trajectory: [31, 16], normalize: speaker}
  bn:
    type: bottleneck
    of: [bands]
    targets_from: tree
    network: {hidden: ["${vars.width}"], bottleneck: 30, head: ["${vars.width}"], context: 0}
    training: {epochs: "${vars.network_epochs}", subsample: 2}
  bn_hlda_delta: {type: mllt, of: [bn], classes_from: tree, deltas: 1}
  plp_bn: {type: concat, of: [plp, bn]}

systems:
  monophone: {model: gmm, stream: plp, components: 2, epochs: 8, evaluate: false}
  tree:
    model: triphone
    stream: plp
    start_from: monophone
    leaves: ${vars.leaves}
    components: 4
    epochs: ${vars.epochs}
    aligned_epochs: 2
    evaluate: false

  gmm_mfcc: &gmm
    model: gmm
    stream: mfcc
    start_from: tree
    components: ${vars.components}
    epochs: 10
    aligned_epochs: 10
    decoder: {beam: 8}
  gmm_plp: {<<: *gmm, stream: plp}
  gmm_plp_hlda: {<<: *gmm, stream: plp_hlda}
  gmm_bn: {<<: *gmm, stream: bn}
  gmm_bn_hlda_delta: {<<: *gmm, stream: bn_hlda_delta}
  gmm_plp_bn: {<<: *gmm, stream: plp_bn}

  sgmm_mfcc: &sgmm
    model: sgmm
    stream: mfcc
    start_from: tree
    gaussians: ${vars.gaussians}
    selected: 4
    epochs: ${vars.epochs}
    decoder: {beam: 8}
  sgmm_plp: {<<: *sgmm, stream: plp}
  sgmm_plp_hlda: {<<: *sgmm, stream: plp_hlda}
  sgmm_bn: {<<: *sgmm, stream: bn}
  sgmm_bn_hlda_delta: {<<: *sgmm, stream: bn_hlda_delta}
  sgmm_plp_bn: {<<: *sgmm, stream: plp_bn}

  adapted_mfcc: &adapted {<<: *sgmm, speaker_dim: "${vars.speaker_dim}", epochs: 8}
  adapted_plp: {<<: *adapted, stream: plp}
  adapted_plp_hlda: {<<: *adapted, stream: plp_hlda}
  adapted_bn: {<<: *adapted, stream: bn}
  adapted_bn_hlda_delta: {<<: *adapted, stream: bn_hlda_delta}
  adapted_plp_bn: {<<: *adapted, stream: plp_bn}

combinations:
  gmm_rover_bn: {method: rover, of: [gmm_bn, gmm_plp, gmm_mfcc]}
  gmm_rover_bn_hlda_delta:
    method: rover
    of: [gmm_bn_hlda_delta, gmm_plp, gmm_mfcc]
  gmm_rover_four:
    method: rover
    of: [gmm_plp_bn, gmm_bn_hlda_delta, gmm_plp, gmm_mfcc]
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
    of: [gmm_mfcc, gmm_plp, gmm_bn_hlda_delta, gmm_plp_bn]
  sgmm:
    type: complementarity
    of: [sgmm_mfcc, sgmm_plp, sgmm_bn_hlda_delta, sgmm_plp_bn]
  adapted:
    type: complementarity
    of: [adapted_mfcc, adapted_plp, adapted_bn_hlda_delta, adapted_plp_bn]
