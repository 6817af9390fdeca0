# CMU AN4: spelled letters, numbers and commands from 84 speakers.
name: an4
root: null  # null: $ASR_FUSION_DATA/an4, else a download
lexicon: null  # a file, letters or words; null: AN4's own
keep_stress: true  # whether AH0 and AH1 are different units
language_model: null  # an ARPA file, loop or train; null: AN4's own, which is flat
lm_order: 2  # of a model estimated from train
sample_rate: null  # null: 16000
max_utterances: null  # per split, for quick trials
dev_speakers: null  # training speakers to move to dev, such as [ann,bob]
test_speakers: null
held_out: 0.16  # the share of the speakers that makes up a missing split
encoding: null  # of text files that are not Unicode, such as cp1252
