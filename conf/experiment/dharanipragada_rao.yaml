# @package _global_
# Dharanipragada and Rao 2001: MVDR cepstra, with and without trajectory smoothing.
out: runs/dharanipragada_rao

conditions:
  clean: {}
  15 dB: {noise.source: "${noise.source}", noise.snr: 15}
  5 dB: {noise.source: "${noise.source}", noise.snr: 5}
  car: {noise.source: rumble, noise.snr: 5}
  far: {room.source: "${room.source}"}

systems:
  MFCC: {train: {frontend: mfcc, frontend.n_mels: 24, frontend.f_min: 200, frontend.f_max: 3800}}
  MVDR: {train: {frontend: dharanipragada_rao, frontend.subframes: 1}}
  smoothed MVDR: {train: {frontend: dharanipragada_rao}}

tables:
  table_1:
    title: Tables 1 to 3
    systems: [MFCC, MVDR, smoothed MVDR]
