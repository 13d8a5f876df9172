# Choose clips to transcribe, and write them as spreadsheets with the model's guesses filled in.
#
#   harken pick model=hf:openai/whisper-tiny language=en input=recordings minutes=10 out=picked
#
# Once corrected, picked/test.csv serves as data.test, and picked/train.csv as data.train.
defaults:
  - shared/model
  - shared/decoding
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: ???  # recordings of any length: a file, a folder or a list
minutes: 10  # of audio that you will transcribe, in all
test_share: 0.5  # the share of that for testing, which is drawn at random
choose: unstable  # the clips for training: the unstable ones, or random, which is quicker
out: runs/pick/${now:%Y-%m-%d_%H-%M-%S}  # gets the clips, test.csv and train.csv
