"""Puts the published models into Hugging Face's cache, since the tests stay offline."""

import transformers as hf

WHISPER = "openai/whisper-tiny"
CACHED = (WHISPER, "facebook/wav2vec2-base-960h")

if __name__ == "__main__":
    for name in CACHED:
        hf.pipeline("automatic-speech-recognition", name, device="cpu")
