name: gmm_mono
states_per_phone: 3
gaussians: 1000  # over all states, shared out by occupancy
passes: 25
variance_floor: 0.01  # as a share of the variance of all frames
