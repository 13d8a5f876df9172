held_out: 0.0  # a share of the training speakers to test on, in place of the test set
folds: null  # or share out all speakers, those of the test set too, for cross-validation
fold: 0  # which such share, counting from 0
reserved: 0.0  # a share of the training speakers that only tuning, adaptation and mixing use
