# Adapt Whisper, a CTC network or a GMM to some speech, and save the result as a model folder.
#
#   harken adapt model=hf:openai/whisper-tiny language=en data=files data.train=recordings out=mine
#   harken adapt model=hf:openai/whisper-tiny language=en input=untranscribed out=mine
#   harken adapt model=runs/an4 data=files data.train=mine.jsonl adapt.method=map out=runs/mine
#
# A network learns by LoRA, or with adapt.method=full in all its weights. keep= protects what it
# knew. After an interruption, the same command goes on.
defaults:
  - data: an4
  - enhance: null
  - shared/model
  - shared/decoding
  - shared/adaptation
  - shared/noise
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

teacher: null  # any recogniser, as for model=, which makes the guesses for input=; null is the model itself
teacher_options:
  beam: null  # the teacher's, if it is Whisper
  prompt: null  # names and terms for it
  sample_rate: null  # of the audio that it takes, if it is a program
  workers: null  # calls of that program at once
keep: null  # general speech, on which a network is held to its old outputs; it needs no transcripts
adapt:
  rank: 32  # of LoRA's change to each linear layer
  scale: null  # the share of the learned change that is kept; null chooses it on the validation set
  keep_share: 0.25  # the share of the steps that are spent on the speech of keep=
  style: model  # whose case and punctuation Whisper learns where transcripts have none: model or transcripts
  check_transcripts: true  # leave out those that plainly do not match their audio
  spectrum: null  # of Whisper's log-mel: fourier, swlp or mvdr; null leaves it as it is
  learn_vtl_warp: false  # that log-mel learns a frequency warp
  learn_edges: false  # and the edges of its bands
  checkpointing: null  # compute activations again, to save memory; null does so on a GPU
tuning:
  rounds: null  # of a network, each with a check on the validation set; null, here and below, is what suits
  steps: null  # in each round
  optimizer: null  # adam or muon
  network_learning_rate: null  # the rate for the weights of networks
  learning_rate: null  # and for values with a range, such as the warp
  batch_seconds: null  # of audio in each step; for Whisper a multiple of 30
  parameters: null  # what learns: names or patterns with spaces between, such as vtl_warp or *encoder*
  held_out: null  # the largest share of the speech that is held out, usually 0.2. 0 checks nothing
  patience: null  # the run stops after so many rounds without a lower validation loss
utterances: null  # the most that are drawn from the training set; null is all, or 40 for a GMM
input: null  # untranscribed audio, to learn from guesses for it; a network also takes data.train, which then checks it
max_minutes: null  # a time budget for a network, to which the schedule is shortened
out: runs/adapt/${now:%Y-%m-%d_%H-%M-%S}  # the model folder
