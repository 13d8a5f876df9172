# Make the mask network's pretrained weights again.
#
#   harken pretrain input=librispeech/train 'noises=[rain,other]' rooms=rooms out=weights
defaults:
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

input: ???  # clean speech, which is held in memory: 230 MB an hour
noises: []  # files or folders, beside the generated noise; of one with calibrate/, only that
rooms: []  # impulse responses, beside the generated ones
recognizers: []  # such as [hf:openai/whisper-tiny,runs/an4]; after the signal loss, the mask learns through each in turn
language: null  # for those; null is each one's own
start: null  # the folder of an earlier run, or pretrained for the weights that ship; null is random weights
pretraining:
  steps: 14000  # of the offline network; a step hears 48 s of audio
  causal_steps: 4000  # of the causal one; 0 leaves either out, unless it has a start and recognizers
  learning_rate: 0.004  # of the Muon optimiser
  weight_decay: 0.05  # of its matrices
  noise_reduction: 30.0  # in dB: how far the signal loss wants the noise turned down
  complex_weight: 5.0  # of the complex spectrum's error in the signal loss, beside that of the band powers
  bfloat16: true  # false is faster on a processor without that type
  recognizer_steps: 1500  # of each network, through the recognizers; a step hears 15 s of speech
  causal_recognizer_steps: null  # another number of those for the causal network
  recognizer_learning_rate: 0.001
  signal_share: 0.3  # of the gradient in those steps
max_minutes: null  # a time budget, to which the steps are cut
out: runs/pretrain/${now:%Y-%m-%d_%H-%M-%S}  # for offline.safetensors and causal.safetensors
