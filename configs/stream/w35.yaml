# BSL, but with a window of 35 ms.
defaults: [bsl, _self_]
window_ms: 35
