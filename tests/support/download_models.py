"""Gets the published models ahead of the tests, which stay offline. It takes tiny.en's folder."""

import sys
from pathlib import Path

import transformers as hf

CACHED = ("openai/whisper-tiny", "facebook/wav2vec2-base-960h")

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name in CACHED:
        hf.pipeline("automatic-speech-recognition", name, device="cpu")
    if not (folder / "model.safetensors").exists():
        # The weights come last, since they mark the folder as whole.
        for kind in (hf.AutoProcessor, hf.AutoModelForSpeechSeq2Seq):
            kind.from_pretrained("openai/whisper-tiny.en").save_pretrained(folder)
