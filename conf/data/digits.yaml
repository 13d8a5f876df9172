defaults:
  - /shared/split@_here_
  - _self_

name: digits
train_voices: 24
test_voices: 8
utterances: 10  # from each voice
seed: 0
