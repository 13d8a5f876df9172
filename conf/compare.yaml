# Run an experiment: make and test its systems, and report.
#
#   harken compare experiment=kallasjoki data=an4 out=runs/kallasjoki
#   harken compare experiment=huerta data=files data.train=a.csv data.test=b.csv only=table_7_1
defaults:
  - data: an4
  - acoustic: gmm_mono
  - logger: csv
  - shared/decoding
  - shared/tuning
  - shared/run
  - _self_
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

noise:
  source: babble+white  # of the noisy conditions: white, pink, babble, a file or a folder
  snr: 5.0  # of that noise in experiment=remedies
room:
  source: null  # impulse responses; without them the conditions in a room are left out
choose_decoding: false  # choose each model's decoding weights on the speakers of data.reserved
model: null  # a recogniser, as `harken tune` takes it, that an experiment refers to as ${model}
language: null  # that of the model, such as en
remedies: false  # true tries the remedies that suit the model, in place of the systems below
max_minutes: null  # the time budget of that
lm_order: 2  # of the language model that is estimated when the data has none
only: null  # the names of some of the tables, such as [table_4_1,table_4_3]
every: {}  # by command: options for all its steps. docs/experiments.md explains these four
systems: {}  # by name: how to make each
conditions: {}  # by name: options of evaluate
tables: {}  # by name: the systems and conditions to set side by side
out: runs/compare  # for the report, the models and the scores; an experiment sets its own
