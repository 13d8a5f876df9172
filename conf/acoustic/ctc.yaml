name: ctc
width: 192
layers: 5
dropout: 0.1
epochs: 100
batch_seconds: 20.0
learning_rate: 0.003
frontend_learning_rate: 0.02  # for learnable front-end and enhancement values; 0 freezes them
weight_decay: 0.05
spec_augment: true
speed_perturbation: 0.1  # each batch is made this much slower or faster, or left as it is
stride: 3  # frames of features for each frame of scores
decoding:  # what suits this model
  lm_weight: 0.6
  word_penalty: -1.5
  beam: 20.0
