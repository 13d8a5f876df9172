noise: quietest  # quietest, initial or recursive
noise_share: 0.2  # of the frames that count as the quietest
noise_duration: 0.1  # of the initial frames, in seconds
noise_memory: 0.97  # eta of the recursive average
noise_gate: 5.0  # its lambda; null updates on every frame
