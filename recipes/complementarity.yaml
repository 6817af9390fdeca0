# Burget, chapter 3: where eleven recognisers err together, and how well each measure of that
# predicts the WER of a vote.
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
  pool: [bsl, lpcc, da1, da4, b15, b30, eng, pow, noe, w15, w35]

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
  noe: {<<: *gmm, stream: noe}
  w15: {<<: *gmm, stream: w15}
  w35: {<<: *gmm, stream: w35}

combinations:
  rover: {method: rover, of: "${vars.pool}"}

analyses:
  complementarity: {type: complementarity, of: "${vars.pool}", sizes: [3, 8], subsets: 40}
