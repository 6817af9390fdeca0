# A pretrained encoder's layer as a stream, and a pretrained recogniser as one more voter.
# Needs the extra `pretrained`, and downloads both models from huggingface.co.
vars:
  components: 8
  gmm_epochs: 20
  epochs: 8
  width: 384
  encoder: facebook/wav2vec2-base-960h
  layer: 6
  prior_exponent: null  # tuned on dev
  recognizer: openai/whisper-tiny

streams:
  plp: {type: plp, deltas: 2, normalize: utterance}
  encoder: {type: pretrained, source: "${vars.encoder}", layer: "${vars.layer}"}

systems:
  gmm:
    model: gmm
    stream: plp
    components: ${vars.components}
    epochs: ${vars.gmm_epochs}
    evaluate: false
  hybrid: &hybrid
    model: hybrid
    stream: plp
    targets_from: gmm
    network: {hidden: ["${vars.width}", "${vars.width}"]}
    training: {epochs: "${vars.epochs}"}
    decoder: {prior_exponent: "${vars.prior_exponent}"}
  encoder:
    <<: *hybrid
    stream: encoder
    network: {hidden: ["${vars.width}"], context: 0}
    training: {epochs: "${vars.epochs}", subsample: 2, buffer: 100000}
  recognizer: {model: pretrained, source: "${vars.recognizer}", known_words_only: true}

combinations:
  rover: {method: rover, of: [encoder, hybrid, recognizer]}
