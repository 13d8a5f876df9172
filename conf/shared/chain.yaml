sample_rate: 16000
frame_length: 0.025
hop: 0.01
preemphasis: 0.97
window: hamming  # hamming, hann or rectangular
n_fft: null  # null is the next power of two
n_mels: 26
f_min: 20.0
f_max: null  # null is half the sample rate
filter_input: magnitude  # power or magnitude
range_db: 80.0
n_ceps: 13  # null keeps the log bands
lifter: 22.0
log_energy: false
deltas: 2
delta_reach: 0.02
normalize: mean  # none, mean or mean_var
normalize_over: utterance  # utterance, sliding or speaker
normalize_window: 3.0
