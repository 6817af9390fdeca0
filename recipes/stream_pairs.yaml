# Burget, table 4.2 and chapter 5: one pair of streams under every method, with the thesis's own
# stabilisation. benchmarks/stream_pairs.py runs it for all pairs, and averages over them.
defaults:
  - /stream@streams.bsl: bsl
  - /stream@streams.lpcc: lpcc
  - /stream@streams.da1: da1
  - /stream@streams.da4: da4
  - /stream@streams.b15: b15
  - /stream@streams.b30: b30
  - /stream@streams.eng: eng
  - /stream@streams.pow: pow
  - /shared/clean_aligner
  - _self_
  - override /noise: multi

vars:
  pool: [pow, da4, b30, eng, bsl, b15, lpcc, da1]
  joined: [pow, da4]  # a stream with itself is only decorrelated
  dim: 45
  block_diagonal: true
  discard: 0.005
  soft_epochs: 2

streams:
  pca: &pca
    {type: pca, of: "${vars.joined}", dim: "${vars.dim}", block_diagonal: "${vars.block_diagonal}"}
  pca_clean: {<<: *pca, frames: clean}
  pca_stream_scaling: {<<: *pca, scaling: stream}
  pca_speech: {<<: *pca, frames: speech, classes_from: tied}
  pca_full: {<<: *pca, block_diagonal: false}
  lda: &discriminant {<<: *pca, type: lda, classes_from: tied, discard: "${vars.discard}"}
  shlda_25: {<<: *discriminant, type: shlda, alpha: 0.25}
  shlda_50: {<<: *discriminant, type: shlda, alpha: 0.5}
  shlda_75: {<<: *discriminant, type: shlda, alpha: 0.75}
  hlda: {<<: *discriminant, type: hlda}
  chlda: {<<: *discriminant, type: chlda, clusters: silence}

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
  b15: {<<: *gmm, stream: b15}
  b30: {<<: *gmm, stream: b30}
  eng: {<<: *gmm, stream: eng}
  pow: {<<: *gmm, stream: pow}

  pca: {<<: *gmm, stream: pca}
  pca_clean: {<<: *gmm, stream: pca_clean}
  pca_stream_scaling: {<<: *gmm, stream: pca_stream_scaling}
  pca_speech: {<<: *gmm, stream: pca_speech}
  pca_full: {<<: *gmm, stream: pca_full}
  lda: {<<: *gmm, stream: lda}
  shlda_25: {<<: *gmm, stream: shlda_25}
  shlda_50: {<<: *gmm, stream: shlda_50}
  shlda_75: {<<: *gmm, stream: shlda_75}
  hlda: {<<: *gmm, stream: hlda}
  chlda: {<<: *gmm, stream: chlda}

  soft_lda: &soft
    {model: soft_hlda, start_from: lda, alpha: 0, epochs: "${vars.soft_epochs}", decoder: *decoder}
  soft_shlda_25: {<<: *soft, start_from: shlda_25, alpha: 0.25}
  soft_shlda_50: {<<: *soft, start_from: shlda_50, alpha: 0.5}
  soft_shlda_75: {<<: *soft, start_from: shlda_75, alpha: 0.75}
  soft_hlda: {<<: *soft, start_from: hlda, alpha: 1}

  product: {model: multistream, of: "${vars.joined}", decoder: *decoder}
