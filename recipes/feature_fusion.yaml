# Burget, chapter 4: single streams, then those that complement each other best on dev under each
# projection. Beyond the thesis: LDA of the whole pool, and the product of three projected systems.
defaults:
  - /stream@streams.bsl: bsl
  - /stream@streams.lpcc: lpcc
  - /stream@streams.da1: da1
  - /stream@streams.da4: da4
  - /stream@streams.b15: b15
  - /stream@streams.b30: b30
  - /stream@streams.eng: eng
  - /stream@streams.pow: pow
  - /stream@streams.plp: plp
  - /stream@streams.jrasta_plp: jrasta_plp
  - /shared/clean_aligner
  - _self_
  - override /noise: multi

vars:
  pool: [bsl, lpcc, da1, da4, plp, jrasta_plp]
  joined: [best_pair]  # or any of the streams above, such as [pow, da4]
  dim: 45
  alphas: [0.5, 0.25, 0.75]  # tried on dev; 0 and 1 are the systems lda and hlda
  # The thesis has true and 0.005, which throw away much of what two delta windows add.
  block_diagonal: false
  discard: 0

streams:
  plp: {normalize: speaker}  # like the others
  jrasta_plp: {normalize: speaker}

  best_pair: {type: complementary, among: "${vars.pool}"}
  second_pair: {type: complementary, among: "${vars.pool}", rank: 2}

  pca: {type: pca, of: "${vars.joined}", dim: "${vars.dim}", block_diagonal: true}
  lda: &discriminant
    type: lda
    of: ${vars.joined}
    dim: ${vars.dim}
    classes_from: tied
    block_diagonal: ${vars.block_diagonal}
    discard: ${vars.discard}
  hlda: {<<: *discriminant, type: hlda}
  shlda: &smoothed {<<: *discriminant, type: shlda, alpha: tuned, alphas: "${vars.alphas}"}
  chlda: {<<: *discriminant, type: chlda, clusters: silence}
  shlda_second: {<<: *smoothed, of: [second_pair]}
  lda_pool: {<<: *discriminant, of: "${vars.pool}", dim: 60}

systems:
  # All systems take over the states and alignments of `tied`, and are trained alike.
  bsl: &gmm
    model: gmm
    stream: bsl
    start_from: tied
    components: ${vars.components}
    epochs: ${vars.epochs}
    aligned_epochs: ${vars.aligned_epochs}
    decoder: &decoder
      beam: ${vars.decoder.beam}
      lm_weight: ${vars.decoder.lm_weight}
      insertion_penalty: ${vars.decoder.insertion_penalty}
  lpcc: {<<: *gmm, stream: lpcc}
  da1: {<<: *gmm, stream: da1}
  da4: {<<: *gmm, stream: da4}
  plp: {<<: *gmm, stream: plp}
  jrasta_plp: {<<: *gmm, stream: jrasta_plp}

  pca: {<<: *gmm, stream: pca}
  lda: {<<: *gmm, stream: lda}
  hlda: {<<: *gmm, stream: hlda}
  shlda: {<<: *gmm, stream: shlda}
  chlda: {<<: *gmm, stream: chlda}
  shlda_second: {<<: *gmm, stream: shlda_second}
  lda_pool: {<<: *gmm, stream: lda_pool}
  soft_shlda: {model: soft_hlda, start_from: shlda, alpha: 0.5, epochs: 3, decoder: *decoder}

  product: {model: multistream, of: [soft_shlda, shlda_second, lda_pool], decoder: *decoder}
