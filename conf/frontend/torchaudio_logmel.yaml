defaults:
  - /shared/chain@_here_
  - _self_

name: torchaudio_logmel
hop: 0.0125
center: true
preemphasis: 0.0
window: periodic_hann
n_fft: 400
n_mels: 128
f_min: 0.0
filter_input: power
range_db: 300.0
fill_silence: false
log_floor: 1.0e-10
decibels: true
n_ceps: null
deltas: 0
normalize: none
