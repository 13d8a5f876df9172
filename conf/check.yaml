# List every problem in a corpus, in one pass.
#
#   harken check data.train=train.csv data.test=test.csv data.lexicon=words.dic
#   harken check input=recordings
defaults:
  - data: files
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: null  # audio that needs no transcripts, in place of data.train
out: null  # a folder that also gets the list, as check.csv
