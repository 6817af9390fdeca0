# CMU AN4: spelled letters, numbers and commands from 84 speakers.
name: an4
root: null  # null: $ASR_FUSION_DATA/an4, else a download
lexicon: null  # a file, letters or words; null: AN4's own
keep_stress: true  # whether AH0 and AH1 are different units
guess_pronunciations: true  # for the words that a lexicon file lacks
language_model: null  # an ARPA file, loop or train; null: AN4's own, which is flat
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
