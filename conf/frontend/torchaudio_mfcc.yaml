defaults:
  - /shared/chain@_here_
  - _self_

name: torchaudio_mfcc
hop: 0.0125
center: true
preemphasis: 0.0
window: periodic_hann
n_fft: 400
n_mels: 128
f_min: 0.0
filter_input: power
fill_silence: false
log_floor: 1.0e-10
decibels: true
n_ceps: 40
lifter: 0.0
deltas: 0
normalize: none
