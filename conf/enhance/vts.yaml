vts:
  iterations: 1  # EM steps on the noise and the channel, for each utterance
  noise_share: 0.3  # of the frames that give the first noise estimate
  trust: 0.3  # in each band, as evidence for a Gaussian
  smoothing: 0.03  # of the gain, in seconds
  by_snr: false
