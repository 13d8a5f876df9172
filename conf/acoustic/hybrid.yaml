name: hybrid
width: 256
layers: 2
dropout: 0.1
epochs: 30
batch_seconds: 20.0
learning_rate: 0.003
frontend_learning_rate: 0.02  # for learnable front-end and enhancement values; 0 freezes them
weight_decay: 0.05
spec_augment: true
speed_perturbation: 0.1  # each batch is made this much slower or faster, or left as it is
tied_states: 300
dilation: 3  # a step of training takes one frame in so many
decoding:  # what suits this model
  lm_weight: 5.0
  beam: 80.0
