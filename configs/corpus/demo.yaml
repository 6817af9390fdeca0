# Synthetic connected digits in noise, made on first use.
name: demo
train_voices: 40
dev_voices: 12
test_voices: 12
utterances_per_voice: 10
test_scale: 1  # a test voice says so many times as many
snr: 5.0  # in dB; each utterance's own lies within 5 dB of this
lexicon: null  # a file, letters or words; null: words
keep_stress: true  # whether AH0 and AH1 are different units
guess_pronunciations: true  # for the words that a lexicon file lacks
language_model: null  # an ARPA file, loop or train; null: loop
lm_text: null  # a text to estimate the language model from, in place of the above
lm_order: null  # null: 3 for lm_text, 2 for train
lm_prune: 0.0  # such as 1e-7; more gives a smaller model
lm_max_words: 200000  # of lm_text
lm_min_count: 3  # in lm_text, of a word that the lexicon lacks
sample_rate: null  # null: 8000
max_utterances: null  # per split, for quick trials
dev_speakers: null  # training speakers to move to dev, such as [ann,bob]
test_speakers: null
held_out: 0.16  # the share of the speakers that makes up a missing split
encoding: null  # of text files that are not Unicode, such as cp1252
