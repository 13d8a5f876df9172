defaults:
  - whisper
  - _self_

name: whisper_mvdr
order: 60
