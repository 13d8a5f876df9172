# @package _global_
seed: 0  # the same seed gives the same result
device: auto  # auto, cpu, cuda or cuda:N; mps for Fourier front-ends and the mask
devices: 1  # processes on each machine: one for each GPU, or a share of the cores
nodes: 1  # machines
reuse: true  # a sweep passes over jobs that are done, if their inputs are unchanged
overwrite: false  # also replace files in out that harken did not write, or that were edited since
channel: null  # of the audio files, counting from 0; null mixes them
allow_commands: false  # run the shell commands that a wav.scp or a lhotse manifest names
progress: true  # print the plan and the progress of long jobs
plugins: []  # FILE.py, FILE.py:NAME or MODULE of plug-ins that are not installed

# A run writes to `out` alone, so Hydra keeps no folders or logs of its own.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${oc.select:out,.}
    subdir: .
