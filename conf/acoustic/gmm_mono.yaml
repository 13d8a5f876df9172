name: gmm_mono
states_per_phone: 3
gaussians: null  # over all states; null is 1500, and more for over 50 min of speech
passes: 26
realign_every: 4  # the passes in between keep each frame's state
variance_floor: 0.01  # as a share of the variance of all frames
mmi_passes: null  # of discriminative training; null is 2, or none for a large model
decoding:  # what suits this model
  lm_weight: 10.0
  duration_weight: 2.0
  beam: 200.0
