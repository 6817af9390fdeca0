# 16 DCT terms of each log mel band's course over 31 frames: 368 values.
type: fbank
trajectory: [31, 16]
normalize: speaker
