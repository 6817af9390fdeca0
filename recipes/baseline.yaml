# HMM/GMMs on three kinds of cepstra, fused at each of the three levels.
vars:
  components: 8
  epochs: 10
  normalize: utterance  # speaker is a little better, but needs several utterances of each voice

streams:
  mfcc: {type: mfcc, deltas: 2, normalize: "${vars.normalize}"}
  plp: {type: plp, deltas: 2, normalize: "${vars.normalize}"}
  lpcc: {type: lpcc, deltas: 2, normalize: "${vars.normalize}"}
  joint: {type: shlda, of: [mfcc, lpcc], dim: 39, classes_from: mfcc}

systems:
  monophone: {model: gmm, stream: mfcc, components: 2, epochs: "${vars.epochs}", evaluate: false}
  mfcc: &tied
    model: triphone
    stream: mfcc
    start_from: monophone
    components: ${vars.components}
    epochs: ${vars.epochs}
    aligned_epochs: 6
  # The others take over the tied states of mfcc, so that their scores can be multiplied.
  plp: &same_states {<<: *tied, model: gmm, stream: plp, start_from: mfcc}
  lpcc: {<<: *same_states, stream: lpcc}
  shlda: {<<: *same_states, stream: joint}
  multistream: {model: multistream, of: [mfcc, plp, lpcc]}

combinations:
  rover: {method: rover, of: [mfcc, plp, lpcc]}
