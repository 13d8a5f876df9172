# @package _global_
noise:
  source: null  # white, pink, rumble, babble, a file, a folder, or pauses:NOISY_SPEECH; join with +
  snr: 10.0  # in dB, over the whole utterance
  seed: 0  # of the noise alone, so that every system gets the same audio
room:
  source: null  # a file or a folder of impulse responses, applied before the noise
codec: null  # after the noise: gsm, ulaw, alaw, amr or amr475; A-B in tandem, A+B at random
