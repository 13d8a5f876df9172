# @package _global_
# For choices.py. The first system of a table has the defaults, and each other changes one thing.
data:
  folds: 3

conditions:
  clean: {}
  15 dB: {noise.source: "${noise.source}", noise.snr: 15}

systems:
  gmm_mono: {train: {}}
  power in the filters: {train: {frontend.filter_input: power}}
  pauses normalised too: {train: {frontend.skip_pauses: false}}
  mono without MMI: {train: {acoustic.mmi_passes: 0}}
  mono with 4 passes of MMI: {train: {acoustic.mmi_passes: 4}}
  mono with 1000 Gaussians: {train: {acoustic.gaussians: 1000}}
  mono with 2200 Gaussians: {train: {acoustic.gaussians: 2200}}
  mono with lm_weight 7: {from: gmm_mono, evaluate: {decoding.lm_weight: 7}}
  mono with lm_weight 14: {from: gmm_mono, evaluate: {decoding.lm_weight: 14}}
  mono without durations: {from: gmm_mono, evaluate: {decoding.duration_weight: 0}}

  SWLP: {train: {frontend: swlp}}
  SWLP with window 64: {train: {frontend: swlp, frontend.ste_window: 64}}
  # With no state to spare for a context, these are monophones behind LDA and MLLT.
  MFCC behind LDA: {train: &lda {acoustic: gmm_tri, acoustic.tied_states: 1, acoustic.gaussians: 1500}}
  SWLP behind LDA: {train: {<<: *lda, frontend: swlp}}

  gmm_tri: {train: {acoustic: gmm_tri}}
  tri with MMI: {train: {acoustic: gmm_tri, acoustic.mmi_passes: 2}}
  tri with 1200 Gaussians: {train: {acoustic: gmm_tri, acoustic.gaussians: 1200}}
  tri with 200 states: {train: {acoustic: gmm_tri, acoustic.tied_states: 200}}
  tri with lm_weight 10: {from: gmm_tri, evaluate: {decoding.lm_weight: 10}}
  tri with lm_weight 18: {from: gmm_tri, evaluate: {decoding.lm_weight: 18}}
  tri without durations: {from: gmm_tri, evaluate: {decoding.duration_weight: 0}}
  tri with beam 150: {from: gmm_tri, evaluate: {decoding.beam: 150}}

  gmm_sat: {train: &sat {acoustic: gmm_sat, frontend.normalize_over: speaker}}
  sat without MMI: {train: {<<: *sat, acoustic.mmi_passes: 0}}
  sat with variance normalised: {train: {<<: *sat, frontend.normalize: mean_var}}
  sat with lm_weight 10: {from: gmm_sat, evaluate: {decoding.lm_weight: 10}}
  sat with word_penalty 25: {from: gmm_sat, evaluate: {decoding.word_penalty: 25}}

  wiener: {from: gmm_tri, evaluate: {enhance: wiener}}
  wiener with exponent 1: {from: gmm_tri, evaluate: {enhance: wiener, enhance.wiener.exponent: 1}}
  wiener with floor -15: {from: gmm_tri, evaluate: {enhance: wiener, enhance.wiener.floor_db: -15}}
  psc: {from: gmm_tri, evaluate: {enhance: psc}}
  psc with strength 3.74: {from: gmm_tri, evaluate: {enhance: psc, enhance.psc.strength: 3.74}}
  psc with strength 0.7: {from: gmm_tri, evaluate: {enhance: psc, enhance.psc.strength: 0.7}}

tables:
  frontend:
    systems: [gmm_mono, power in the filters, pauses normalised too]
  gmm_mono:
    systems: [gmm_mono, mono without MMI, mono with 4 passes of MMI, mono with 1000 Gaussians,
              mono with 2200 Gaussians, mono with lm_weight 7, mono with lm_weight 14,
              mono without durations]
    conditions: [clean]
  swlp:
    systems: [gmm_mono, SWLP, SWLP with window 64]
    conditions: [clean]
  swlp_behind_lda:
    systems: [MFCC behind LDA, SWLP behind LDA]
    conditions: [clean]
  gmm_tri:
    systems: [gmm_tri, tri with MMI, tri with 1200 Gaussians, tri with 200 states,
              tri with lm_weight 10, tri with lm_weight 18, tri without durations, tri with beam 150]
    conditions: [clean]
  gmm_sat:
    systems: [gmm_sat, sat without MMI, sat with variance normalised, sat with lm_weight 10,
              sat with word_penalty 25]
    conditions: [clean]
  wiener:
    systems: [wiener, gmm_tri, wiener with exponent 1, wiener with floor -15]
    conditions: [15 dB]
  psc:
    systems: [psc, gmm_tri, psc with strength 3.74, psc with strength 0.7]
    conditions: [15 dB]
