share:
  share: 0.15  # of the input that is added back, before any tuning
  per_band: true
  by_snr: true
  causal: false  # true goes around a causal mask, and then the two can stream
