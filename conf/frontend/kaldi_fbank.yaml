defaults:
  - /shared/chain@_here_
  - _self_

name: kaldi_fbank
input_scale: 32768.0
remove_dc: true
window: povey
n_mels: 23
triangles: mel
filter_input: power
range_db: 300.0
fill_silence: false
log_floor: 1.1920928955078125e-07
n_ceps: null
deltas: 0
normalize: none
