# @package _global_
seed: 0  # the same seed gives the same result
device: auto  # auto, cpu, cuda or cuda:N
progress: true  # show progress bars on a terminal

# A run writes to `out` alone, so Hydra keeps no folders or logs of its own.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${oc.select:out,.}
    subdir: .
