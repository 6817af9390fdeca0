# What Kaldi's compute-mfcc-feats gives with --dither=0 --snip-edges=false.
type: mfcc
energy: log
floor: 1.1920929e-07
