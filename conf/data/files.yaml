defaults:
  - /shared/split@_here_
  - _self_

name: files
train: null  # a manifest, a table, a Kaldi folder, Sphinx lists or a folder of audio and transcripts
test: null
lexicon: null  # null spells words by their letters
language_model: null  # ARPA; null estimates one from the training text
channel: ${channel}
allow_commands: ${allow_commands}
