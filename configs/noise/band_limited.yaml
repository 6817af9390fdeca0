# Clean training; tests in narrow-band noise, as in Hagen and Morris.
training: clean
root: null  # a folder of noise recordings; null: generated noises
seen: [band400, band1000, band1800, band3000]  # 300 Hz wide, around these frequencies
unseen: [siren]  # the recordings in root join these
snrs: [20, 10, 0]  # in dB
train_snrs: null  # of multi-condition training; null: those above 0 dB
train_copies: 1  # conditions per utterance in multi-condition training, or all
full_cross: false  # true gives dev and test every utterance with every noise
deal: speakers  # what gets a noise as a whole; or utterances
