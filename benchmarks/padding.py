"""Tightly cut clips made into recordings as people make them."""

from dataclasses import replace

import numpy as np
import torch

from harken.data import Utterance, seeded

RATE = 16000
KINDS = ("digital silence", "dither", "room noise")


def silence(kind, clip, samples, random):
    if kind == "digital silence":
        return np.zeros(samples, np.float32)
    if kind == "dither":  # triangular, of one step in 16 bits
        return (random.triangular(-1, 0, 1, samples) / 32768).astype(np.float32)
    # Noise with the spectrum of the clip's quietest frames.
    window = torch.hann_window(512)
    power = torch.stft(torch.tensor(clip), 512, window=window, return_complex=True).abs().square()
    quiet = power[:, power.sum(0).argsort()[: max(1, power.shape[1] // 10)]].mean(1)
    shape = np.interp(np.fft.rfftfreq(samples), np.fft.rfftfreq(512), quiet / window.square().sum())
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(samples)) * np.sqrt(shape), samples)
    return noise.astype(np.float32)


def padded(utterances, kind, seconds):
    result = []
    for utterance in utterances:
        clip, random = utterance.audio.read(RATE), seeded(0, utterance.id)
        before, after = (silence(kind, clip, round(seconds * RATE), random) for _ in range(2))
        result.append(replace(utterance, audio=np.concatenate([before, clip, after])))
    return result


def in_noise(condition, clips, recordings, purpose="test"):
    """The noise runs through each recording, at the SNR that it has over the clip inside it."""
    result = []
    for clip, own in zip(clips, recordings, strict=True):
        snr = condition.snr + 10 * np.log10(clip.audio.seconds() / own.audio.seconds())
        result += condition.apply([own], purpose, snr=snr)
    return result


def joined(utterances):
    audio = np.concatenate([utterance.audio.read(RATE) for utterance in utterances])
    return [Utterance("joined", audio, " ".join(utterance.text for utterance in utterances))]
