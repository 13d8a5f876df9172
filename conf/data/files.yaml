defaults:
  - /shared/split@_here_
  - _self_

name: files
train: null  # a JSON Lines manifest
test: null
lexicon: null  # null spells words by their letters
language_model: null  # ARPA; null estimates one from the training text
