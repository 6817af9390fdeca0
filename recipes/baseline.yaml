# Three monophone HMM/GMMs on different cepstra, and the vote of their words.
vars:
  components: 8
  epochs: 20
  normalize: utterance

streams:
  mfcc: {type: mfcc, deltas: 2, normalize: "${vars.normalize}"}
  plp: {type: plp, deltas: 2, normalize: "${vars.normalize}"}
  lpcc: {type: lpcc, deltas: 2, normalize: "${vars.normalize}"}

systems:
  mfcc: {model: gmm, stream: mfcc, components: "${vars.components}", epochs: "${vars.epochs}"}
  plp: {model: gmm, stream: plp, components: "${vars.components}", epochs: "${vars.epochs}"}
  lpcc: {model: gmm, stream: lpcc, components: "${vars.components}", epochs: "${vars.epochs}"}

combinations:
  rover: {method: rover, of: [mfcc, plp, lpcc]}
