name: gmm_mono
states_per_phone: 3
gaussians: 1500  # over all states, shared out by occupancy
passes: 26
realign_every: 4  # the passes in between keep each frame's state
variance_floor: 0.01  # as a share of the variance of all frames
decoding:  # what suits this model
  lm_weight: 8.0
  beam: 200.0
