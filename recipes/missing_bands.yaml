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
  - _self_
  - override /noise: multi

vars:
  components: 12
  epochs: 12
  aligned_epochs: ${vars.epochs}  # fewer leaves the last epochs to Baum-Welch
  aligner_epochs: 10
  leaves: 300
  decoder: {beam: 8, lm_weight: null, insertion_penalty: null}  # null is tuned on dev
  pool: [m1_3, m3_5, m5_7, m7_9, m9_11, m11_13, m13_15, m15_17, m17_19, m19_21, m21_23]
  joined: [m3_5, m11_13, m19_21]

systems:
  # Alignments and classes come from the speech under the noise, as in the thesis.
  aligner:
    {model: clean_gmm, stream: bsl, components: 2, epochs: "${vars.aligner_epochs}", evaluate: false}
  tied:
    model: clean_triphone
    stream: bsl
    start_from: aligner
    leaves: ${vars.leaves}
    min_frames: 60
    word_units: 60
    components: 4
    epochs: 8
    aligned_epochs: 5
    evaluate: false

  # All systems take over those tied states and alignments, and are trained alike.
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
