defaults:
  - vts
  - mfns
  - rescale
  - _self_

vts:
  by_snr: true
mfns:
  by_snr: true
  smoothing: 0.05
rescale:
  by_snr: true
