name: gmm_tri
states_per_phone: 3
gaussians: null  # over all states; null is 2000, and more for over 50 min of speech
passes: 16
realign_every: 4  # the passes in between keep each frame's state
variance_floor: 0.01  # as a share of the variance within states
tied_states: null  # null is 300, and more for over 50 min of speech
splice: 3  # frames each way, of the static features, that LDA sees
lda_dims: 40
mmi_passes: 0  # of discriminative training, after the others
decoding:  # what suits this model
  lm_weight: 14.0
  duration_weight: 2.0
  beam: 200.0
