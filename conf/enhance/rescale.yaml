rescale:
  by_snr: false
