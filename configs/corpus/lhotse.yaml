# Your own Lhotse manifests.
name: lhotse
root: null  # a folder of manifests, or one manifest of cuts or supervisions
train: null  # a split's manifest, if its name does not tell the split
dev: null
test: null
allow_commands: false  # whether to run the commands in recording manifests
channel: null  # counts from 0; null averages the channels
normalize: null  # none, case, basic or english; null: basic for prose, else none
lexicon: null  # a file, letters or words; null: letters
keep_stress: true  # whether AH0 and AH1 are different units
guess_pronunciations: true  # for the words that a lexicon file lacks
language_model: null  # an ARPA file, loop or train; null: train
lm_text: null  # a text to estimate the language model from, in place of the above
lm_order: null  # null: 3 for lm_text, 2 for train
lm_prune: 0.0  # such as 1e-7; more gives a smaller model
lm_max_words: 200000  # of lm_text
lm_min_count: 3  # in lm_text, of a word that the lexicon lacks
sample_rate: null  # null: 16000, or 8000 for narrower audio
max_utterances: null  # per split, for quick trials
dev_speakers: null  # training speakers to move to dev, such as [ann,bob]
test_speakers: null
held_out: 0.16  # the share of the speakers that makes up a missing split
encoding: null  # of text files that are not Unicode, such as cp1252
