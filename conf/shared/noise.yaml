# @package _global_
noise:
  source: null  # white, pink, babble, an audio file or a folder; join several with +
  snr: 10.0  # in dB, over the whole utterance
  seed: 0  # of the noise alone, so that every system hears the same audio
