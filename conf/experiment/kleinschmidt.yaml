# @package _global_
# Kleinschmidt 2010: subtraction, likelihood-maximising (LIMA) tuning, and complex subtraction.
out: runs/kleinschmidt

conditions:
  15 dB: {noise.source: "${noise.source}", noise.snr: 15, policy.set_aside: true}
  5 dB: {noise.source: "${noise.source}", noise.snr: 5, policy.set_aside: true}

# As in the thesis: the likelihood, a few gradient steps, and no check on the result.
objective: likelihood
calibration: {utterances: 12, takes: 1}
tuning: {optimizer: cg, steps: 4, rounds: 1, held_out: 0}

every:
  train: {frontend: kleinschmidt}
  adapt: {adapt.method: map}
  evaluate: {policy.objective: "${objective}"}
  tune: {enhance: mfns}

systems:
  baseline: {train: {}}
  LSS: {from: baseline, evaluate: {enhance: subtraction}}
  MBSS: {from: baseline, evaluate: {enhance: mbss}}
  MFNS: {from: baseline, evaluate: {enhance: mfns}}
  CSS with PEDEP: {from: baseline, evaluate: {enhance: css}}
  MAP: {from: baseline, matched: true, adapt: {}}
  MAP and MFNS: {from: MAP, evaluate: {enhance: mfns}}
  MAP and LIMA: {from: MAP, matched: true, tune: {tuning.parameters: alpha}}
  26 alphas: {from: baseline, matched: true, tune: {tuning.parameters: alpha}}
  unconstrained: {from: baseline, matched: true, tune: {tuning.parameters: alpha, tuning.constrained: false}}
  26 betas: {from: baseline, matched: true, tune: {tuning.parameters: beta}}
  26 of each: {from: baseline, matched: true, tune: {}}
  1 alpha:
    from: baseline
    matched: true
    tune: {tuning.parameters: alpha, enhance.mfns.per_band: false}
  1 beta:
    from: baseline
    matched: true
    tune: {tuning.parameters: beta, enhance.mfns.per_band: false}
  no lifter: {train: {frontend.lifter: 0}}
  26 alphas without lifter: {from: no lifter, matched: true, tune: {tuning.parameters: alpha}}
  1 step: {from: baseline, matched: true, tune: {tuning.parameters: alpha, tuning.steps: 1}}
  20 steps: {from: baseline, matched: true, tune: {tuning.parameters: alpha, tuning.steps: 20}}
  3 alignments: {from: baseline, matched: true, tune: {tuning.parameters: alpha, tuning.rounds: 3}}
  posterior objective: {from: baseline, matched: true, tune: {objective: posterior, tuning.steps: 20}}
  by noise: {from: baseline, evaluate: {enhance: mfns, policy.name: noise}}
  by speaker: {from: baseline, evaluate: {enhance: mfns, policy.name: speaker}}
  by both: {from: baseline, evaluate: {enhance: mfns, policy.name: both}}
  dialogue: {from: baseline, evaluate: {enhance: mfns, policy.name: dialogue}}

tables:
  table_4_8:
    title: Table 4.8, static subtraction and adaptation
    systems: [baseline, LSS, MBSS, MFNS, MAP, MAP and MFNS]
  table_5_1:
    title: Tables 5.1 to 5.3, constraints and liftering
    systems: [MFNS, 26 alphas, unconstrained, 26 alphas without lifter]
  table_5_5:
    title: Tables 5.4 and 5.5, parameter sets
    systems: [MFNS, 1 alpha, 26 alphas, 1 beta, 26 betas, 26 of each, posterior objective]
  table_5_6:
    title: Table 5.6, with MAP adaptation
    systems: [MAP, MAP and MFNS, MAP and LIMA]
  table_6_1:
    title: Tables 6.1 and 6.2, gradient steps and alignments
    systems: [MFNS, 1 step, 26 alphas, 20 steps, 3 alignments]
  table_6_3:
    title: Tables 6.3 and 6.4, calibration and dialogue
    systems: [MFNS, by noise, by speaker, by both, dialogue]
  table_7_1:
    title: Table 7.1, complex subtraction
    systems: [LSS, baseline, CSS with PEDEP]
