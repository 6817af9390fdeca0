# Loizou and Spanias: LDA, ADIV and WADIV against cepstra on the letters that rhyme with E, cut out
# of the corpus by forced alignment. A corpus without these letters has all its words cut out.
# AN4's test set holds few of them, so compare with folds=4.
vars:
  dim: null  # null: as many as each criterion's rank allows; 8 or 4 in the paper
  wadiv_dim: ${vars.dim}  # null beside a dim of 8: the chosen pairs may span fewer
  cepstra: 13  # counting the energy; the paper's table 5 has one more than dim
  deltas: 1  # 0 gives the paper's tables 1, 3 and 5
  leaves: 1  # no context; 200 gives the paper's context-dependent models, which do worse here
  components: 1
  epochs: 10

excerpts:
  words: [B, C, D, E, G, P, T, V, Z]
  aligned_by: aligner
  speakers: "*"  # in AN4, f* are the women and m* the men
  # The paper's units. Q is the onset of a bare vowel, and PV is prevoicing.
  pronunciations:
    B: [B IY, PV B IY]
    C: [S IY]
    D: [D IY, PV D IY]
    E: [Q IY]
    G: [JH IY, PV JH IY]
    P: [P IY]
    T: [T IY]
    V: [V IY]
    Z: [Z IY]

streams:
  sentences: {type: mfcc, deltas: 2, normalize: utterance}

  # One word is too short to normalise by itself.
  letters: &by_speaker {type: mfcc, deltas: 1, normalize: speaker, normalize_variance: false}
  mfcc: &cepstra {<<: *by_speaker, cepstra: "${vars.cepstra}", deltas: "${vars.deltas}"}
  lpcc: {<<: *cepstra, type: lpcc}
  bands: {<<: *by_speaker, type: fbank, bands: 22, spectrum: magnitude, deltas: 0}
  energy: {<<: *by_speaker, cepstra: 1, energy: log, deltas: 0}

  # The classes are the phones.
  lda: &projection
    {type: lda, of: [bands], dim: "${vars.dim}", classes_from: monophone, classes: units, frames: speech}
  adiv: {<<: *projection, type: adiv}
  wadiv_confusions: &wadiv
    {<<: *projection, type: wadiv, dim: "${vars.wadiv_dim}", pairs: 12, pairs_by: confusions}
  wadiv_divergence: {<<: *wadiv, pairs: 15, pairs_by: divergence}

  bands+energy: &finished {type: concat, of: [bands, energy], deltas: "${vars.deltas}"}
  lda+energy: {<<: *finished, of: [lda, energy]}
  adiv+energy: {<<: *finished, of: [adiv, energy]}
  wadiv_confusions+energy: {<<: *finished, of: [wadiv_confusions, energy]}
  wadiv_divergence+energy: {<<: *finished, of: [wadiv_divergence, energy]}

systems:
  aligner: {model: gmm, stream: sentences, evaluate: false}

  # It labels the frames for the projections, and every other system starts from it.
  monophone: &letters
    model: gmm
    stream: letters
    components: ${vars.components}
    epochs: ${vars.epochs}
    # Each excerpt is exactly one word, so there is nothing to tune, and no need to prune.
    decoder: {lm_weight: 10, insertion_penalty: 0, beam: 1000}
  mfcc: &in_context
    <<: *letters
    model: triphone
    stream: mfcc
    start_from: monophone
    leaves: ${vars.leaves}
  lpcc: {<<: *in_context, stream: lpcc}
  bands: {<<: *in_context, stream: bands+energy}
  lda: {<<: *in_context, stream: lda+energy}
  adiv: {<<: *in_context, stream: adiv+energy}
  wadiv_confusions: {<<: *in_context, stream: wadiv_confusions+energy}
  wadiv_divergence: {<<: *in_context, stream: wadiv_divergence+energy}
