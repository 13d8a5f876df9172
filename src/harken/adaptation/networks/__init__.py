"""Adapting Whisper and CTC networks, by the loop that tunes enhancers."""
