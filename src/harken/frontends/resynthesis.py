"""Making audio of what band enhancers do."""

from collections.abc import Sequence

import torch
from torch import nn

from harken import functional as F
from harken.frontends.analysis import Analysis


class Resynthesis(nn.Module):
    """Runs band enhancers, and applies their gains to the spectrum of the audio.

    Each frame's gain is interpolated between band centres, and never exceeds one.
    """

    domain = "waveform"

    def __init__(self, analysis: Analysis, enhancers: Sequence[nn.Module]) -> None:
        super().__init__()
        self.analysis, self.enhancers = analysis, nn.Sequential(*enhancers)

    def forward(self, signal: F.Signal) -> F.Signal:
        wave, options = signal.values, self.analysis.options
        size, hop, n_fft = options.frame_samples, options.hop_samples, options.fft_size
        noisy = self.analysis(signal)
        if noisy.values.shape[1] == 0:
            return signal
        gain = F.safe_divide(self.enhancers(noisy).values, noisy.values, 1.0).clamp(0, 1)
        window = F.window("hamming", size).to(wave)
        spectrum, _ = F.stft(wave, signal.lengths, window, hop, n_fft)
        time = torch.arange(spectrum.shape[1], device=wave.device) - F.lead_frames(size, hop)
        time += options.span_samples // 2 // hop if options.center else 0
        nearest = torch.minimum(time, noisy.lengths[:, None] - 1).clamp_min(0)
        gain = gain.gather(1, nearest[..., None].expand(-1, -1, gain.shape[-1]))
        hertz = torch.arange(n_fft // 2 + 1, dtype=torch.float64) * (options.sample_rate / n_fft)
        gain = gain @ F.band_interpolation(self.analysis.filterbank.edges, hertz).to(gain)
        enhanced = F.istft(spectrum * gain, window, hop, n_fft, wave.shape[1])
        return signal.with_values(F.zero_padding(enhanced, signal.lengths))
