# @package _global_
# Huerta 2000: speech through GSM, and through GSM or CELP at random. AMR-NB at 4.75 kbit/s
# stands in for the thesis's FS-1016, and needs SoX.
out: runs/huerta

data:
  folds: 3
  reserved: 0.17

# About eight Gaussians a state, as in the thesis's tables.
acoustic:
  gaussians: 800
  passes: 18
  mmi_passes: 0
  decoding: {beam: 130.0}

conditions:
  clean: {}
  white noise: {noise.source: white, noise.snr: 18}

every:
  train: {frontend.sample_rate: 8000}

systems:
  uncoded: {train: {}}
  mismatched: {from: uncoded, evaluate: {codec: gsm}}
  matched: {train: {codec: gsm}, evaluate: {codec: gsm}}
  multi-style: {train: {codec: gsm, multicondition.keep_original: true}, evaluate: {codec: gsm}}
  MLLR: {from: uncoded, adapt: {codec: gsm, adapt.method: mllr}, evaluate: {codec: gsm}}
  CDCN: {from: uncoded, evaluate: {codec: gsm, enhance: cdcn}}

  # Chapter 4. These front-ends do the encoding themselves.
  LAR: {train: {frontend: gsm_lar}}
  quantised LAR: {train: {frontend: gsm_qlar}}
  residual: {train: {frontend: gsm_residual}}
  RPE-LTP: {train: {frontend: gsm_rpe}}
  cutoff 6: {train: {frontend: gsm_concat, frontend.cutoff: 6}}
  cutoff 8: {train: {frontend: gsm_concat, frontend.cutoff: 8}}
  cutoff 10: {train: {frontend: gsm_concat, frontend.cutoff: 10}}
  sum: {train: {frontend: gsm_sum, frontend.learn_weights: true}}
  tuned sum: {from: sum, tune: {enhance: none, calibration.utterances: 100, tuning.rounds: 2}}
  learned weights: {from: tuned sum, train: {}}

  # Chapters 7 and 8. The models of a mixture must share their states, so the others are made from
  # the matched one. The other way round loses most of what matching gains, as `retrained` shows.
  retrained: {from: uncoded, mix: {codec: gsm, mix.retrain: 4}, evaluate: {codec: gsm}}
  retrained uncoded: {from: matched, mix: {codec: none, mix.retrain: 4}}
  flat by search:
    from: [retrained uncoded, matched]
    mix: {codec: gsm, mix.weights: search}
    evaluate: {codec: gsm}
  classes by search:
    from: [retrained uncoded, matched]
    mix: {codec: gsm, mix.tying: class, mix.weights: search}
    evaluate: {codec: gsm}
  classes by histogram:
    from: [retrained uncoded, matched]
    mix: {codec: gsm, mix.tying: class, mix.weights: histogram}
    evaluate: {codec: gsm}
  phones by histogram:
    from: [retrained uncoded, matched]
    mix: {codec: gsm, mix.tying: phone, mix.weights: histogram}
    evaluate: {codec: gsm}
  phones by backprop:
    from: [retrained uncoded, matched]
    mix: {codec: gsm, mix.tying: phone}
    evaluate: {codec: gsm}
  oracle by backprop:
    from: [retrained uncoded, matched]
    mix: {codec: gsm, mix.distortion: cepstral}
    evaluate: {codec: gsm}
  recoding retrained:
    from: matched
    mix: {codec: gsm, mix.distortion: recoding, mix.retrain: 3, mix.weights: equal}
    evaluate: {codec: gsm}
  predictability retrained:
    from: matched
    mix: {codec: gsm, mix.distortion: predictability, mix.retrain: 3, mix.weights: equal}
    evaluate: {codec: gsm}

  # Controls: a mixture has twice the Gaussians, and may gain even where there is no codec.
  twice the Gaussians: {train: {codec: gsm, acoustic.gaussians: 1600}, evaluate: {codec: gsm}}
  as long trained: {from: twice the Gaussians, mix: {codec: gsm, mix.retrain: 3}, evaluate: {codec: gsm}}
  uncoded twin: {from: uncoded, mix: {mix.retrain: 4}}
  two uncoded:
    from: [uncoded, uncoded twin]
    mix: {codec: none, mix.weights: equal}
    evaluate: {codec: none}

  # Section 8.6.
  concurrent mismatched: {from: uncoded, evaluate: {codec: gsm+amr475}}
  concurrent matched: {train: {codec: gsm+amr475}, evaluate: {codec: gsm+amr475}}
  concurrent and twice as large:
    train: {codec: gsm+amr475, acoustic.gaussians: 1600}
    evaluate: {codec: gsm+amr475}
  CELP: {train: {codec: amr475}, evaluate: {codec: amr475}}
  for no codec: {from: concurrent matched, mix: {codec: none, mix.retrain: 4}}
  for GSM: {from: concurrent matched, mix: {codec: gsm, mix.retrain: 4}}
  for CELP: {from: concurrent matched, mix: {codec: amr475, mix.retrain: 4}}
  concurrent oracle:
    from: [for no codec, concurrent matched]
    mix: {codec: gsm+amr475, mix.distortion: cepstral}
    evaluate: {codec: gsm+amr475}
  structured oracle:
    from: [for no codec, for GSM, for CELP]
    mix: {codec: gsm+amr475, mix.distortion: cepstral, mix.codecs: [gsm, amr475]}
    evaluate: {codec: gsm+amr475}
  concurrent predictability:
    from: concurrent matched
    mix: {codec: gsm+amr475, mix.distortion: predictability, mix.retrain: 3, mix.weights: equal}
    evaluate: {codec: gsm+amr475}

tables:
  table_4_1:
    title: Table 4.1, the two streams
    systems: [uncoded, mismatched, matched, LAR, quantised LAR, residual, RPE-LTP]
  table_4_2:
    title: Table 4.2, the cutoff
    systems: [quantised LAR, RPE-LTP, cutoff 6, cutoff 8, cutoff 10]
    conditions: [clean]
  table_4_3:
    title: Table 4.3, joining the streams
    systems: [matched, uncoded, sum, cutoff 8, learned weights]
    conditions: [clean]
    recovery: [uncoded, matched]
  table_7_1:
    title: Table 7.1, baselines
    systems: [mismatched, uncoded, matched, retrained, multi-style, MLLR, CDCN]
    conditions: [clean]
    recovery: [uncoded, mismatched]
  table_7_2:
    title: Table 7.2, weights by average distortion
    systems: [matched, uncoded, flat by search, classes by search, classes by histogram,
              phones by histogram, phones by backprop]
    conditions: [clean]
    recovery: [uncoded, matched]
  table_8_1:
    title: Table 8.1, weights by each frame's distortion
    systems: [matched, uncoded, oracle by backprop, recoding retrained, predictability retrained,
              twice the Gaussians]
    conditions: [clean]
    recovery: [uncoded, matched]
  equal_size:
    title: Weighted models against a plain one of their size
    systems: [twice the Gaussians, as long trained, flat by search, classes by histogram,
              phones by backprop, oracle by backprop, recoding retrained, predictability retrained]
    conditions: [clean]
  control:
    title: Mixing without a codec
    systems: [uncoded, two uncoded]
    conditions: [clean]
  concurrent:
    title: Section 8.6, concurrent coding
    systems: [concurrent matched, uncoded, concurrent mismatched, CELP, concurrent oracle,
              structured oracle, concurrent predictability, concurrent and twice as large]
    conditions: [clean]
    recovery: [uncoded, concurrent matched]
