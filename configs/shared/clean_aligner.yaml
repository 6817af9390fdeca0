# @package _global_
# What Burget's recipes have in common: the sizes, and tied states from the stream `bsl`.
noise:
  train_copies: all  # each utterance clean and at each training SNR, as in the thesis

vars:
  components: 12
  epochs: 12
  aligned_epochs: ${vars.epochs}  # fewer leaves the last epochs to Baum-Welch
  aligner_epochs: 10
  leaves: 300
  decoder: {beam: 8, lm_weight: null, insertion_penalty: null}  # null is tuned on dev

# Alignments and classes come from the speech under the noise, as in the thesis.
systems:
  aligner:
    model: clean_gmm
    stream: bsl
    components: 2
    epochs: ${vars.aligner_epochs}
    evaluate: false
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
