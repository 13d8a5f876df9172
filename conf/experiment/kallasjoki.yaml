# @package _global_
# Kallasjoki 2009: envelopes under clean and multi-condition training, and the energy window.
out: runs/kallasjoki

conditions:
  clean: {}
  15 dB: {noise.source: "${noise.source}", noise.snr: 15}
  5 dB: {noise.source: "${noise.source}", noise.snr: 5}
  car: {noise.source: rumble, noise.snr: 5}
  far: {room.source: "${room.source}"}

every:
  train: {frontend.log_energy: true}

systems:
  MFCC: {train: {frontend: mfcc}}
  LP: {train: {frontend: lp}}
  WLP: {train: {frontend: wlp}}
  SWLP: {train: {frontend: swlp}}
  MFCC in noise: {train: {frontend: mfcc, noise.source: "${noise.source}"}}
  LP in noise: {train: {frontend: lp, noise.source: "${noise.source}"}}
  SWLP in noise: {train: {frontend: swlp, noise.source: "${noise.source}"}}
  window by likelihood:
    from: SWLP
    evaluate: {select.grid: {ste_window: [8, 16, 32]}, select.per: utterance, select.criterion: likelihood}
  window by oracle:
    from: SWLP
    evaluate: {select.grid: {ste_window: [8, 16, 32]}, select.per: utterance, select.criterion: oracle}

tables:
  table_4_1:
    title: Tables 4.1 to 4.4, trained on clean speech
    systems: [MFCC, LP, WLP, SWLP]
  table_4_4:
    title: Tables 4.2 and 4.4, weighted against plain prediction
    systems: [LP, WLP, SWLP]
  multicondition:
    title: Table 4.1, trained in noise
    systems: [MFCC in noise, LP in noise, SWLP in noise]
    conditions: [clean, 15 dB, 5 dB]
  window:
    title: Sections 4.7 and 4.8, the energy window of each utterance
    systems: [SWLP, window by likelihood, window by oracle]
    conditions: [clean, 15 dB, 5 dB]
