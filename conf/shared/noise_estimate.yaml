noise: quietest  # quietest, initial, recursive, minimum or histogram
noise_share: 0.2  # of the frames that count as the quietest
noise_duration: 0.1  # of the initial frames, in seconds
noise_memory: 0.97  # eta of the recursive average, for each 10 ms
noise_gate: 5.0  # its lambda; null updates on every frame
noise_window: 1.5  # of minimum statistics and the histogram, in seconds
