# Write an enhancer or a front-end as ONNX, or a network for transformers or faster-whisper.
#
#   harken export model=runs/tuned out=enhancer.onnx
#   harken export model=runs/tuned stream=true sample_rate=48000 out=live.onnx
#   harken export frontend=mfcc out=mfcc.onnx
#   harken export model=runs/adapted format=ctranslate2 out=for-faster-whisper
#
# In front of a recogniser that it was not tuned for, an enhancer may raise the errors.
defaults:
  - frontend: null
  - enhance: null
  - shared/run
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

model: null  # a tuned or adapted folder; ONNX holds its enhancer, in front of any frontend=
format: onnx  # or transformers or ctranslate2, for the whole network with its adapter merged in
features: false  # write the model's whole front-end, from audio to its features
stream: false  # write an enhancer that takes a chunk and a state, for live audio
chunk: null  # its length in seconds; null is 0.02
sample_rate: null  # of the audio that the ONNX file takes; null is the model's own
denoiser: null  # MODULE:NAME of your own denoiser, if the model was tuned around one
language: null  # of a network, such as de; null is the model's own
drop_frontend: false  # write a network although the other library cannot reproduce its front-end
input: null  # speech with which a network's export is checked; null is synthetic speech
out: ???  # the file to write, or for a network the folder
