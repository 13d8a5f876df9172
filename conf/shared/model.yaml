# @package _global_
model: ???  # the out= folder of train, tune or adapt
grammar:
  file: null  # a list of commands, one a line, in place of the language model
  words: null  # or any sequence of these words, such as "one two three"
  count: null  # or exactly this many of them
