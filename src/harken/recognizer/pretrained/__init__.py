"""Pretrained networks from transformers and torchaudio: Whisper, and CTC networks."""
