# Burget, chapter 5: one HMM whose states weigh the densities of two or three streams.
defaults:
  - /stream@streams.bsl: bsl
  - /stream@streams.lpcc: lpcc
  - /stream@streams.da1: da1
  - /stream@streams.da4: da4
  - /stream@streams.b15: b15
  - /stream@streams.b30: b30
  - /stream@streams.eng: eng
  - /stream@streams.pow: pow
  - /stream@streams.noe: noe
  - /stream@streams.w15: w15
  - /stream@streams.w35: w35
  - /shared/clean_aligner
  - _self_
  - override /noise: multi

vars:
  joint_epochs: 3
  pair: [da4, lpcc]  # any two or more of the systems below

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
  b15: {<<: *gmm, stream: b15, evaluate: false}
  b30: {<<: *gmm, stream: b30, evaluate: false}
  eng: {<<: *gmm, stream: eng, evaluate: false}
  pow: {<<: *gmm, stream: pow, evaluate: false}
  noe: {<<: *gmm, stream: noe, evaluate: false}
  w15: {<<: *gmm, stream: w15, evaluate: false}
  w35: {<<: *gmm, stream: w35, evaluate: false}

  pair: &product
    {model: multistream, of: "${vars.pair}", epochs: "${vars.joint_epochs}", decoder: *decoder}
  pair_trained_apart: {<<: *product, epochs: 0}
  pair_of_like_streams: {<<: *product, of: [bsl, da1]}
  triple: {<<: *product, of: [da1, da4, lpcc]}
  triple_tuned: {<<: *product, of: [da1, da4, lpcc], stream_weights: tuned}
