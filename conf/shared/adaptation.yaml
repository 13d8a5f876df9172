# @package _global_
adapt:
  method: null  # for a GMM fmllr, mllr or map, and in decoding for each speaker; `adapt` also has lora and full for networks
  passes: 2  # of aligning and adapting
  prior_weight: 16.0  # map: the frames that each Gaussian counts as
  variances: true  # map: adapt them too
  classes: 1  # mllr: regression classes
  prior_frames: 100.0  # mllr and fmllr: the frames that speak for no change
