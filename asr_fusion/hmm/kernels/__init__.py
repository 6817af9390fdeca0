"""Forward-backward and Viterbi, once per kind of hardware.

`reference`, `cpu` and `cuda` each have the same two functions of checked scores `[B, T, P]`,
lengths (a list) and one graph per utterance:

- `forward_backward` gives log-likelihoods `[B]`, posteriors `[B, T, P]` and self-loops `[B, P]`;
- `viterbi` gives scores `[B]`, states `[B, T]` and pdfs `[B, T]`.
"""
