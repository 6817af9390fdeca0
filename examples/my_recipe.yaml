# asr-fusion run recipe=examples/my_recipe.yaml
plugins: [examples/my_stages.py]

streams:
  mfcc: {type: mfcc, deltas: 2, normalize: utterance}
  squashed: {type: squashed, of: mfcc, limit: 2}

systems:
  mfcc: {model: gmm, stream: mfcc, components: 2, epochs: 8}
  squashed: {model: gmm, stream: squashed, components: 2, epochs: 4, start_from: mfcc}
  backed_off: {model: backed_off, of: mfcc}

combinations:
  most_confident: {method: most_confident, of: [mfcc, squashed, backed_off]}
