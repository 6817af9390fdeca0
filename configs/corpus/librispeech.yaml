# LibriSpeech: up to 960 hours of read English. A split is a subset, or a list such as [a,b].
name: librispeech
root: null  # the folder of the subsets; null: $ASR_FUSION_DATA/librispeech, else a download
train: train-clean-5
dev: dev-clean-2  # null: speakers held out of train
test: test-clean
lexicon: null  # a file, letters or words; null: the CMU dictionary
keep_stress: false  # whether AH0 and AH1 are different units
guess_pronunciations: true  # for the words that a lexicon file lacks
language_model: null  # an ARPA file, loop or train; null: train
lm_text: null  # a text to estimate the language model from, in place of the above
lm_order: null  # null: 3 for lm_text, 2 for train
lm_prune: 0.0  # such as 1e-7; more gives a smaller model
lm_max_words: 200000  # of lm_text
lm_min_count: 3  # in lm_text, of a word that the lexicon lacks
sample_rate: null  # null: 16000
max_utterances: null  # per split, for quick trials
dev_speakers: null  # training speakers to move to dev, such as [ann,bob]
test_speakers: null
held_out: 0.16  # the share of the speakers that makes up a missing split
encoding: null  # of text files that are not Unicode, such as cp1252
