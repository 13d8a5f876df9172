# Mix acoustic models by how distorted the speech is.
#
#   harken mix 'models=[runs/clean,runs/gsm]' codec=gsm mix.tying=class out=runs/mixed
#   harken mix models=runs/gsm codec=gsm mix.distortion=recoding mix.retrain=5 out=runs/mixed
defaults:
  - data: an4
  - logger: csv
  - shared/decoding
  - shared/noise
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

models: ???  # the first is for undistorted speech; a lone one is retrained
objective: posterior  # of backprop: posterior, mmi or likelihood
mix:
  tying: flat  # one weight for all states, or one for each class or phone
  classes: 8  # of phones, clustered by their distortion
  weights: backprop  # equal, histogram, search or backprop
  distortion: none  # also weigh each frame by cepstral (the oracle), recoding or predictability
  codecs: null  # with a distortion, the codec of each model but the first, such as [gsm,amr]
  retrain: 0  # passes of Baum-Welch under the weights
  steps: 80  # of backprop
  utterances: 200  # the most that are drawn for choosing the weights
objective_options: {}  # of a plug-in's objective; set each as objective.NAME=VALUE
out: runs/mix/${now:%Y-%m-%d_%H-%M-%S}  # the model folder
