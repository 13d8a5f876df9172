# @package _global_
# Kleinschmidt 2010: subtraction, likelihood-maximising (LIMA) tuning, and complex subtraction.
out: runs/kleinschmidt

conditions:
  15 dB: {noise.source: "${noise.source}", noise.snr: 15, policy.set_aside: true}
  5 dB: {noise.source: "${noise.source}", noise.snr: 5, policy.set_aside: true}
  car: {noise.source: rumble, noise.snr: 5, policy.set_aside: true}
  far: {room.source: "${room.source}", policy.set_aside: true}

# As in the thesis: the likelihood of one utterance, and a few conjugate-gradient steps on alpha.
objective: likelihood
tuning: {optimizer: cg, steps: 4, parameters: alpha}
calibration: {utterances: 40, takes: 2}

every:
  train: {frontend: kleinschmidt}
  adapt: {adapt.method: map, utterances: 400}
  evaluate:
    policy.objective: ${objective}
    policy.optimizer: ${tuning.optimizer}
    policy.steps: ${tuning.steps}
    policy.parameters: ${tuning.parameters}

systems:
  baseline: {train: {}}
  LSS: {from: baseline, evaluate: {enhance: subtraction}}
  MBSS: {from: baseline, evaluate: {enhance: mbss}}
  MFNS: {from: baseline, evaluate: {enhance: mfns}}
  CSS with PEDEP: {from: baseline, evaluate: {enhance: css}}
  MAP: {from: baseline, matched: true, adapt: {}}
  MAP and MFNS: {from: MAP, evaluate: {enhance: mfns}}

  # Chapter 5 calibrates on each speaker's first utterance in the noise.
  26 alphas: {from: baseline, evaluate: &lima {enhance: mfns, policy.name: both}}
  MAP and LIMA: {from: MAP, evaluate: *lima}
  unconstrained: {from: baseline, evaluate: {<<: *lima, policy.constrained: false}}
  26 betas: {from: baseline, evaluate: {<<: *lima, policy.parameters: beta}}
  26 of each: {from: baseline, evaluate: {<<: *lima, policy.parameters: "*", policy.steps: 5}}
  1 alpha: {from: baseline, evaluate: {<<: *lima, enhance.mfns.per_band: false, policy.steps: 1}}
  1 beta:
    from: baseline
    evaluate: {<<: *lima, enhance.mfns.per_band: false, policy.parameters: beta, policy.steps: 1}
  no lifter: {train: {frontend.lifter: 0}}
  26 alphas without lifter: {from: no lifter, evaluate: *lima}

  # Chapter 6 counts the steps on one utterance for each noise.
  by noise: {from: baseline, evaluate: &once {enhance: mfns, policy.name: noise}}
  1 step: {from: baseline, evaluate: {<<: *once, policy.steps: 1}}
  20 steps: {from: baseline, evaluate: {<<: *once, policy.steps: 20}}
  3 alignments: {from: baseline, evaluate: {<<: *once, policy.rounds: 3}}
  by speaker: {from: baseline, evaluate: {enhance: mfns, policy.name: speaker}}
  by both: {from: baseline, evaluate: *lima}
  dialogue: {from: baseline, evaluate: {enhance: mfns, policy.name: dialogue, policy.by_noise: false}}

  # harken's own forms: on the same one utterance, and on 40 with a held-out check.
  posterior objective:
    from: baseline
    evaluate: {<<: *lima, policy.objective: posterior, policy.optimizer: adam, policy.steps: 10, policy.parameters: "*"}
  posterior on 40 utterances:
    from: baseline
    matched: true
    tune: {enhance: mfns, objective: posterior, tuning.optimizer: adam, tuning.parameters: "*", tuning.steps: 30, tuning.rounds: 3}

tables:
  table_4_8:
    title: Table 4.8, static subtraction and adaptation
    systems: [baseline, LSS, MBSS, MFNS, MAP, MAP and MFNS]
  lima:
    title: Likelihood against posterior
    systems: [MFNS, 26 alphas, 26 of each, posterior objective, posterior on 40 utterances]
    conditions: [15 dB, car]
  table_5_1:
    title: Tables 5.1 to 5.3, constraints and liftering
    systems: [MFNS, 26 alphas, unconstrained, 26 alphas without lifter]
    conditions: [car]
  table_5_5:
    title: Tables 5.4 and 5.5, parameter sets
    systems: [MFNS, 1 alpha, 26 alphas, 1 beta, 26 betas, 26 of each]
    conditions: [car]
  table_5_6:
    title: Table 5.6, with MAP adaptation
    systems: [MAP, MAP and MFNS, MAP and LIMA]
    conditions: [car]
  table_6_1:
    title: Tables 6.1 and 6.2, gradient steps and alignments
    systems: [MFNS, 1 step, by noise, 20 steps, 3 alignments]
    conditions: [car]
  table_6_3:
    title: Tables 6.3 and 6.4, calibration and dialogue
    systems: [MFNS, by noise, by speaker, by both, dialogue]
    conditions: [car]
  table_7_1:
    title: Table 7.1, complex subtraction
    systems: [LSS, baseline, CSS with PEDEP]
