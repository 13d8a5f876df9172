defaults:
  - /shared/gsm@_here_
  - _self_

name: gsm_concat
streams: concat
quantized: true
