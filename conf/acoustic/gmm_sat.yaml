name: gmm_sat
states_per_phone: 3
gaussians: null  # over all states; null is 1500, and more for over 50 min of speech
passes: 12
realign_every: 4  # the passes in between keep each frame's state
variance_floor: 0.4  # as a share of the variance within states
tied_states: null  # null is 300, and more for over 50 min of speech
splice: 3  # frames each way, of the static features, that LDA sees
lda_dims: 40
adaptive_passes: 8
mmi_passes: null  # of discriminative training; null is 2, or none for a large model
decoding:  # what suits this model
  lm_weight: 14.0
  word_penalty: 0.0
  duration_weight: 3.0
  beam: 200.0
