"""Writes Whisper tiny.en from the Hugging Face hub into the folder that is named."""

import sys

import transformers as hf

if __name__ == "__main__":
    # The weights come last, since they mark the folder as whole.
    for kind in (hf.AutoProcessor, hf.AutoModelForSpeechSeq2Seq):
        kind.from_pretrained("openai/whisper-tiny.en").save_pretrained(sys.argv[1])
