# Loizou and Spanias: LDA, ADIV and WADIV against MFCC on the letters that rhyme with E, cut out
# of the corpus by forced alignment. A corpus without these letters has all its words cut out.
# AN4's test set holds few of them, so compare with folds=5.
vars:
  dim: 4  # null: as many as each criterion's rank allows, 8 in the paper
  deltas: 1  # 0 gives the paper's tables 1 and 3
  components: 1
  epochs: 10

excerpts:
  words: [B, C, D, E, G, P, T, V, Z]
  aligned_by: aligner

streams:
  sentences: {type: mfcc, deltas: 2, normalize: utterance}

  # One word is too short to normalise by itself.
  bands: {type: fbank, bands: 22, spectrum: magnitude, normalize: speaker, normalize_variance: false}
  energy: {type: mfcc, cepstra: 1, energy: log, normalize: speaker, normalize_variance: false}
  mfcc: {type: mfcc, deltas: "${vars.deltas}", normalize: speaker, normalize_variance: false}

  # The classes are the phones.
  lda: &projection
    {type: lda, of: [bands], dim: "${vars.dim}", classes_from: mfcc, classes: units, frames: speech}
  adiv: {<<: *projection, type: adiv}
  wadiv_confusions: {<<: *projection, type: wadiv, pairs: 12, pairs_by: confusions}
  wadiv_divergence: {<<: *projection, type: wadiv, pairs: 15, pairs_by: divergence}

  bands+energy: &finished {type: concat, of: [bands, energy], deltas: "${vars.deltas}"}
  lda+energy: {<<: *finished, of: [lda, energy]}
  adiv+energy: {<<: *finished, of: [adiv, energy]}
  wadiv_confusions+energy: {<<: *finished, of: [wadiv_confusions, energy]}
  wadiv_divergence+energy: {<<: *finished, of: [wadiv_divergence, energy]}

systems:
  aligner: {model: gmm, stream: sentences, evaluate: false}

  mfcc: &letters
    model: gmm
    stream: mfcc
    components: ${vars.components}
    epochs: ${vars.epochs}
    # Each excerpt is exactly one word, so there is nothing to tune, and no need to prune.
    decoder: {lm_weight: 10, insertion_penalty: 0, beam: 1000}
  bands: {<<: *letters, start_from: mfcc, stream: bands+energy}
  lda: {<<: *letters, start_from: mfcc, stream: lda+energy}
  adiv: {<<: *letters, start_from: mfcc, stream: adiv+energy}
  wadiv_confusions: {<<: *letters, start_from: mfcc, stream: wadiv_confusions+energy}
  wadiv_divergence: {<<: *letters, start_from: mfcc, stream: wadiv_divergence+energy}
