mask:
  pretrained: true  # the weights that suit the recogniser; or general, whisper, or false for the identity
  causal: false  # true can stream, with 32 ms of delay
  strength: 1.0  # the power to which the gains are raised
  width: 128  # another size needs pretrained=false
  layers: 8
