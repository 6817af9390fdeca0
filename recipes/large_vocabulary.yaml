# Motlicek, Povey and Karafiat on hours of speech and a large vocabulary: GMMs and SGMMs on
# speaker-adapted cepstra, alone and joined with bottleneck features. Then ROVER and MBR of a GMM,
# an SGMM and the bottleneck's own network, which err less alike than the joined systems.
# The sizes suit five hours. Up to `sat`, the steps are those of Kaldi's mini_librispeech.
vars:
  leaves: 2000
  components: 8
  gmm_epochs: 16
  dim: 40
  gaussians: 256
  substates: 3
  sgmm_epochs: 16
  width: 384
  network_epochs: 6
  joined_dim: 45
  max_active: 5000

streams:
  cepstra: {type: mfcc, normalize: speaker, normalize_variance: false}
  mfcc: {type: concat, of: [cepstra], deltas: 2}
  spliced: {type: concat, of: [cepstra], splice: 4}
  lda: {type: lda, of: [spliced], dim: "${vars.dim}", classes_from: triphone}
  mllt: {type: mllt, of: [lda], classes_from: triphone}
  adapted: {type: fmllr, first_pass: unadapted, epochs: 1, passes: 1, max_seconds: 120}
  bn:
    type: bottleneck
    of: [adapted]
    targets_from: sat
    network: {hidden: ["${vars.width}", "${vars.width}", "${vars.width}"], bottleneck: 40, head: [], context: 5}
    training: {epochs: "${vars.network_epochs}", subsample: 2}
  joined: {type: lda, of: [adapted, bn], dim: "${vars.joined_dim}", classes_from: sat}
  adapted_bn: {type: mllt, of: [joined], classes_from: sat}

systems:
  monophone:
    model: gmm
    stream: mfcc
    shortest: 300
    components: 4
    epochs: 14
    alignment_beam: 200
    evaluate: false
  triphone:
    <<: &trees
      model: triphone
      leaves: ${vars.leaves}
      components: ${vars.components}
      floors: {split_count: 80}
      method: viterbi
      epochs: ${vars.gmm_epochs}
      aligned_epochs: 6
      realign_every: 6
      alignment_beam: 120
    stream: mfcc
    start_from: monophone
    leaves: 1000
    components: 4
    epochs: 9
    aligned_epochs: 3
    realign_every: 3
    evaluate: false
  unadapted:
    <<: *trees
    stream: mllt
    start_from: triphone
    epochs: 12
    decoder: {lm_weight: 14, insertion_penalty: 0, beam: 9, max_active: 1500}
    evaluate: false
  sat:
    <<: *trees
    stream: adapted
    start_from: unadapted
    word_positions: true
    decoder: &search {max_active: "${vars.max_active}"}
  sgmm: &sgmm
    model: sgmm
    stream: adapted
    start_from: sat
    gaussians: ${vars.gaussians}
    ubm_subsample: 3
    dim: 41
    substates: ${vars.substates}
    epochs: ${vars.sgmm_epochs}
    aligned_epochs: ${vars.sgmm_epochs}
    decoder: *search
  sat_bn:
    model: gmm
    stream: adapted_bn
    start_from: sat
    components: ${vars.components}
    floors: {split_count: 80}
    epochs: 12
    aligned_epochs: 12
    # Its lm_weight is so high that a penalty in those units can make the search drop words.
    decoder: {<<: *search, insertion_penalty: 0}
  sgmm_bn: {<<: *sgmm, stream: adapted_bn, gaussians: 128}
  hybrid: {model: stream_hybrid, stream: bn, decoder: *search}

combinations:
  rover: {method: rover, of: [sgmm, hybrid, sat], alpha: 0.3}
  lattice: {method: mbr, of: "${combinations.rover.of}"}
