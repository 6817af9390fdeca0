# Burget, sections 3.5.5 and 5.4: eleven recognisers that each lack three mel bands. Can they
# together beat BSL, which has them all?
defaults:
  - /stream@streams.bsl: bsl
  - /stream@streams.mel: mel
  - /stream@streams.m1_3: m1_3
  - /stream@streams.m3_5: m3_5
  - /stream@streams.m5_7: m5_7
  - /stream@streams.m7_9: m7_9
  - /stream@streams.m9_11: m9_11
  - /stream@streams.m11_13: m11_13
  - /stream@streams.m13_15: m13_15
  - /stream@streams.m15_17: m15_17
  - /stream@streams.m17_19: m17_19
  - /stream@streams.m19_21: m19_21
  - /stream@streams.m21_23: m21_23
  - /shared/clean_aligner
  - _self_
  - override /noise: multi

vars:
  pool: [m1_3, m3_5, m5_7, m7_9, m9_11, m11_13, m13_15, m15_17, m17_19, m19_21, m21_23]
  joined: [m3_5, m11_13, m19_21]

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
  m1_3: {<<: *gmm, stream: m1_3}
  m3_5: {<<: *gmm, stream: m3_5}
  m5_7: {<<: *gmm, stream: m5_7}
  m7_9: {<<: *gmm, stream: m7_9}
  m9_11: {<<: *gmm, stream: m9_11}
  m11_13: {<<: *gmm, stream: m11_13}
  m13_15: {<<: *gmm, stream: m13_15}
  m15_17: {<<: *gmm, stream: m15_17}
  m17_19: {<<: *gmm, stream: m17_19}
  m19_21: {<<: *gmm, stream: m19_21}
  m21_23: {<<: *gmm, stream: m21_23}

  product: {model: multistream, of: "${vars.joined}", decoder: *decoder}

combinations:
  rover: {method: rover, of: "${vars.pool}"}

analyses:
  complementarity: {type: complementarity, of: "${vars.pool}", sizes: [3, 8], subsets: 40}
