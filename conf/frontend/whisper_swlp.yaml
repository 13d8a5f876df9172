defaults:
  - whisper
  - _self_

name: whisper_swlp
order: 20
ste_window: 16.0  # in samples
learn_ste_window: false
