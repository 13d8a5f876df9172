# @package _global_
model: ???  # a folder of harken's or Hugging Face's, hf:NAME, torchaudio:BUNDLE, 'command:PROGRAM {}', python:MODULE:NAME, plugin:NAME or FILE.py:NAME
model_options: {}  # of a recogniser that is a plug-in; set each as model.NAME=VALUE
enhancer: null  # a tuned folder, whose enhancers take the place of the model's own
denoiser: null  # MODULE:NAME of your own denoiser, if the enhancement was tuned around one
language: null  # such as de; null is the checkpoint's own; auto, or none there, lets Whisper find it
text_rules: null  # what is no error in scoring: english, basic, plain or whisper; null goes by the model and the language
beam: null  # how many hypotheses Whisper follows; null is 1, greedy decoding
prompt: null  # names and terms, which Whisper then tends to spell in that way
sample_rate: null  # of the audio that a program takes; null is 16000
workers: null  # calls of a program at once; null is the cores for a command, and 1 for a function
grammar:
  file: null  # a list of commands, one a line, in place of the language model
  words: null  # or any sequence of these words, such as "one two three"
  count: null  # or exactly this many of them
