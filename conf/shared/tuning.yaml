# @package _global_
# Written by tests/support/config_text.py, from harken/tuning/options.py.
objective: null  # likelihood, logdet, posterior, mmi, ctc, decoder or signal; null, here and below, is what suits
objective_options: {}  # of a plug-in's objective; set each as objective.NAME=VALUE
calibration:
  utterances: null  # the most that are drawn: all in fresh noise, and 40 for fixed copies
  takes: null  # noisy copies of each: ever new ones in fresh noise, or else 7
  snr_spread: null  # their dB from the SNR: up to 10 in fresh noise but for Whisper, or 5
tuning:
  rounds: null  # each ends with a check on the validation set
  steps: null  # the optimiser's steps in each round
  optimizer: null  # adam or muon take small batches. lbfgs and cg take all the audio at once
  learning_rate: null  # the rate for parameters with a range, such as alpha and beta
  paths: best  # best keeps one alignment through a round, and all sums over alignments
  parameters: "*"  # what learns: names or patterns with spaces between, such as mfns.* or alpha
  constrained: true  # whether parameters must stay within their range
  held_out: null  # the share of the speech for validation, usually 0.2. 0 checks nothing
  patience: 2  # tuning stops after so many rounds without a lower validation loss
  network_learning_rate: null  # the rate for a network's weights
  batch_seconds: null  # the seconds of audio in each step, in fresh noise
  signal_weight: null  # the weight of the distance from the clean audio, in the loss
  calls: 600  # the most utterances that a recogniser without a gradient must decode
