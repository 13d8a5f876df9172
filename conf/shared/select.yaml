# @package _global_
select:
  grid: null  # front-end options to choose among, such as '{order: [30, 60]}'
  per: speaker  # speaker or utterance
  criterion: posterior  # posterior, likelihood, total_likelihood or oracle
