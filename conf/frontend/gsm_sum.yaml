defaults:
  - /shared/gsm@_here_
  - _self_

name: gsm_sum
streams: sum
quantized: true
