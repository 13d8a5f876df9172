# @package _global_
noise:
  source: null  # white, pink, babble, an audio file or a folder; join several with +
  snr: 10.0  # in dB, over the whole utterance
  seed: 0  # of the noise alone, so that every system hears the same audio
codec: null  # after the noise: gsm, ulaw, alaw, amr or amr475; A-B in tandem, A+B at random
