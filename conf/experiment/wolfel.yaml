# @package _global_
# Wölfel 2004: warped MVDR, with its order and the vocal tract length chosen for each speaker.
out: runs/wolfel

conditions:
  clean: {}
  15 dB: {noise.source: "${noise.source}", noise.snr: 15}
  car: {noise.source: rumble, noise.snr: 5}
  far: {room.source: "${room.source}"}

every:
  evaluate: {select.criterion: total_likelihood}

systems:
  Fourier: {train: {frontend: mfcc, frontend.frame_length: 0.016, frontend.n_mels: 30}}
  Fourier with warp: {from: Fourier, evaluate: {select.grid: {vtl_warp: [0.94, 1.0, 1.06]}}}
  MVDR: {train: {frontend: wolfel}}
  MVDR with order: {from: MVDR, evaluate: {select.grid: {order: [30, 60, 80]}}}
  MVDR with warp: {from: MVDR, evaluate: {select.grid: {vtl_warp: [0.94, 1.0, 1.06]}}}
  MVDR with both:
    from: MVDR
    evaluate: {select.grid: {order: [30, 60, 80], vtl_warp: [0.94, 1.0, 1.06]}}

tables:
  table_1:
    title: Table 1
    systems: [Fourier, Fourier with warp, MVDR, MVDR with order, MVDR with warp, MVDR with both]
