sample_rate: 16000
input_scale: 1.0  # 32768 turns [-1, 1] into 16-bit units
frame_length: 0.025
hop: 0.01
center: false  # centre frames on multiples of the hop
subframes: 1  # estimates that are averaged into each frame
remove_dc: false
preemphasis: 0.97
window: hamming  # hamming, hann, periodic_hann, povey or rectangular
n_fft: null  # null is the next power of two
n_mels: 26
f_min: 20.0
f_max: null  # null is half the sample rate
triangles: hertz  # the axis on which the filters are straight: hertz or mel
filter_input: magnitude  # power or magnitude
vtl_warp: 1.0
range_db: 80.0  # the floor lies this far below the utterance's peak
fill_silence: true  # give digital silence the utterance's own background
log_floor: 0.0  # an absolute floor on power, for matching other toolkits
decibels: false
n_ceps: 13  # null keeps the log bands
lifter: 22.0
log_energy: false
deltas: 2
delta_reach: 0.02
normalize: mean  # none, mean or mean_var
normalize_over: utterance  # utterance, sliding or speaker
normalize_window: 3.0
skip_pauses: false  # leave pauses out of normalisation, and out of the estimates of SNR and noise
learn_preemphasis: false
learn_edges: false
learn_vtl_warp: false
