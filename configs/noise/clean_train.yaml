# Clean training; tests in noise.
training: clean
root: null  # a folder of noise recordings; null: generated noises
seen: null  # null: every other noise
unseen: null  # null: the rest
snrs: [20, 10, 0]  # in dB
train_snrs: null  # of multi-condition training; null: those above 0 dB
train_copies: 1  # conditions per utterance in multi-condition training, or all
full_cross: false  # true gives dev and test every utterance with every noise
deal: speakers  # what gets a noise as a whole; or utterances
