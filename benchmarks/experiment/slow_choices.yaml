# @package _global_
# For choices.py: systems that take minutes to make, and so are tested on one share of the speakers.
data:
  held_out: 0.3

conditions:
  clean: {}
  10 dB: {noise.source: "${noise.source}", noise.snr: 10}

systems:
  hybrid: {train: &hybrid {acoustic: hybrid, frontend.normalize_over: speaker}}
  hybrid for 15 epochs: {train: {<<: *hybrid, acoustic.epochs: 15}}
  hybrid with 4 layers: {train: {<<: *hybrid, acoustic.layers: 4}}
  hybrid with lm_weight 3: {from: hybrid, evaluate: {decoding.lm_weight: 3}}
  hybrid with lm_weight 7: {from: hybrid, evaluate: {decoding.lm_weight: 7}}

  ctc: {train: &ctc {acoustic: ctc, frontend.normalize_over: speaker}}
  ctc for 50 epochs: {train: {<<: *ctc, acoustic.epochs: 50}}
  ctc with lm_weight 0.3: {from: ctc, evaluate: {decoding.lm_weight: 0.3}}
  ctc with lm_weight 1: {from: ctc, evaluate: {decoding.lm_weight: 1}}

  gmm_tri: {train: {acoustic: gmm_tri}}
  mask: {from: gmm_tri, tune: &noisy {noise.source: "${noise.source}", noise.snr: 10}}
  mask without the signal loss: {from: gmm_tri, tune: {<<: *noisy, tuning.signal_weight: 0}}
  mask after 100 steps a round: {from: gmm_tri, tune: {<<: *noisy, tuning.steps: 100}}

tables:
  hybrid:
    systems: [hybrid, hybrid for 15 epochs, hybrid with 4 layers, hybrid with lm_weight 3,
              hybrid with lm_weight 7]
    conditions: [clean]
  ctc:
    systems: [ctc, ctc for 50 epochs, ctc with lm_weight 0.3, ctc with lm_weight 1]
    conditions: [clean]
  mask:
    systems: [mask, mask without the signal loss, mask after 100 steps a round]
    conditions: [10 dB]
