# @package _global_
# Does enhancement help this recogniser? Give model=, and data= for it.
out: runs/enhancers
model: ???

every:
  tune: {language: "${language}"}
  evaluate: {language: "${language}"}

conditions:
  clean: {}
  5 dB: {noise.source: "${noise.source}", noise.snr: 5}

systems:
  as it is: {model: "${model}"}
  log-MMSE: {from: as it is, evaluate: {enhance: log_mmse}}
  pretrained mask: {from: as it is, evaluate: {enhance: mask}}
  tuned mask: {from: as it is, tune: {noise.source: "${noise.source}", noise.snr: 5}}

tables:
  main:
    title: Enhancement in front of ${model}
    systems: [as it is, log-MMSE, pretrained mask, tuned mask]
