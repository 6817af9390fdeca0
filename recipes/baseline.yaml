# Tied-state HMM/GMMs on three kinds of cepstra, fused at each of the three levels.
vars:
  components: 6
  epochs: 10
  normalize: utterance  # speaker is a little better, but needs several utterances of each voice

streams:
  mfcc: &cepstra
    type: mfcc
    bandwidth: 0.85
    deltas: 2
    normalize: ${vars.normalize}
    normalize_variance: false
  plp: {<<: *cepstra, type: plp}
  lpcc: {<<: *cepstra, type: lpcc}
  joint: {type: shlda, of: [mfcc, lpcc], dim: 39, classes_from: mfcc}

systems:
  monophone: {model: gmm, stream: mfcc, components: 2, epochs: "${vars.epochs}", evaluate: false}
  mfcc:
    <<: &training {components: "${vars.components}", epochs: "${vars.epochs}", aligned_epochs: 6}
    model: triphone
    stream: mfcc
    start_from: monophone
    leaves: 300
    min_frames: 60
    word_units: 60
  # The others take over the tied states of mfcc, so that their scores can be multiplied.
  plp: {<<: *training, model: gmm, stream: plp, start_from: mfcc}
  lpcc: {<<: *training, model: gmm, stream: lpcc, start_from: mfcc}
  shlda: {<<: *training, model: gmm, stream: joint, start_from: mfcc}
  multistream: {model: multistream, of: [mfcc, plp, lpcc]}

combinations:
  rover: {method: rover, of: [mfcc, plp, lpcc]}
