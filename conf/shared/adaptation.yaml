# @package _global_
adapt:
  method: null  # fmllr, mllr or map; in decoding, for each speaker and without transcripts
  passes: 2  # of aligning and adapting
  prior_weight: 16.0  # map: the frames that each Gaussian counts as
  variances: true  # map: adapt them too
  classes: 1  # mllr: regression classes
  prior_frames: 100.0  # mllr and fmllr: the frames that speak for no change
