# @package _global_
# Which remedy helps this recogniser on these recordings? Give model=, data.train= and max_minutes=.
defaults:
  - override /data: files

out: runs/remedies
model: ???
max_minutes: 30
remedies: true
noise:
  source: null
