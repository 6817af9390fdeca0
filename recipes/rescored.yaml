# The large-vocabulary recipe, with its combined lattices rescored by a neural language model.
# Needs the extra `pretrained`, and downloads the model from huggingface.co.
defaults: [large_vocabulary, _self_]

vars:
  language_model: openai-community/gpt2

systems:
  rescored: {model: rescored, of: lattice, source: "${vars.language_model}"}
