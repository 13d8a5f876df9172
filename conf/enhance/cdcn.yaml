cdcn:
  iterations: 3  # EM steps on the noise and the channel, for each utterance
  noise_share: 0.2  # of the frames that give the first noise estimate
  trust: 0.3  # in each band, as evidence for a codeword
  by_snr: false
