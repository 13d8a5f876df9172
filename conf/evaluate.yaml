# Measure a model's word and character errors, in noise if you wish.
#
#   harken evaluate model=runs/an4 data=an4 noise.source=white noise.snr=10 out=runs/white
#
# enhance= replaces the model's own enhancement by one with static values.
defaults:
  - data: an4
  - enhance: null
  - shared/model
  - shared/decoding
  - shared/adaptation
  - shared/noise
  - shared/select
  - logger: csv
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

policy:
  name: none  # tune while testing: calibrate by noise, speaker or both; unsupervised; dialogue
  objective: posterior  # of that tuning
  steps: null  # at a time; null is 4 in a dialogue, and otherwise 10
  set_aside: false  # leave out each speaker's first utterance, as speaker and both do
  optimizer: adam  # adam, lbfgs or cg
  parameters: "*"  # what is tuned, such as alpha
  constrained: true  # false lets values leave their range
  rounds: null  # of aligning and tuning; null is what suits
  by_noise: true  # a dialogue keeps values for each kind of noise
label: null  # the system's name in reports; null makes one from its options
examples: 2  # utterances with most errors whose audio is kept for reports
out: runs/evaluate/${now:%Y-%m-%d_%H-%M-%S}  # for results.json, ref.trn and hyp.trn
