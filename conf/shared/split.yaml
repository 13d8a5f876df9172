held_out: 0.0  # a share of the training speakers to test on, in place of the test set
fold: 0  # which such share, counting from 0
