# @package _global_
# The tied-state GMM whose alignments the networks learn from, and the full-band stream.
vars:
  components: 6
  gmm_epochs: 10

streams:
  mfcc: {type: mfcc, bandwidth: 0.85, deltas: 2, normalize: utterance, normalize_variance: false}
  # Networks that learn from clean speech do far worse in noise without variance normalisation.
  plp: {type: plp, deltas: 2, normalize: utterance}

systems:
  gmm:
    model: gmm
    stream: mfcc
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  triphone:
    model: triphone
    stream: mfcc
    start_from: gmm
    components: ${vars.components}
    aligned_epochs: 6
    leaves: 300
    min_frames: 60
    word_units: 60
    evaluate: false
