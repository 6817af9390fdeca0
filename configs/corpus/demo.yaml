# Synthetic connected digits in noise, made on first use.
name: demo
train_voices: 40
dev_voices: 12
test_voices: 12
utterances_per_voice: 10
snr: 5.0  # in dB; each utterance's own lies within 5 dB of this
lexicon: null  # a file, letters or words; null: words
keep_stress: true  # whether AH0 and AH1 are different units
language_model: null  # an ARPA file, loop or train; null: loop
lm_order: 2  # of a model estimated from train
sample_rate: null  # null: 8000
max_utterances: null  # per split, for quick trials
dev_speakers: null  # training speakers to move to dev, such as [ann,bob]
test_speakers: null
held_out: 0.16  # the share of the speakers that makes up a missing split
encoding: null  # of text files that are not Unicode, such as cp1252
