"""From waveform to band magnitudes, a block of frames at a time."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.frontends.filterbank import MelFilterbank
from harken.frontends.frames import Preemphasis, Window
from harken.frontends.options import FrontendOptions


class Analysis(nn.Module):
    """Framing, and the stages that see one frame each.

    Frames are far larger than the audio or the bands. Working in blocks keeps them in cache on a
    CPU, and bounds their memory everywhere.
    """

    def __init__(self, options: FrontendOptions, spectrum: nn.Module) -> None:
        super().__init__()
        self.options = options
        self.preemphasis = Preemphasis(options.preemphasis)
        self.window = Window(options.window, options.frame_samples)
        self.spectrum = spectrum
        self.filterbank = MelFilterbank(options)

    def forward(self, signal: F.Signal) -> F.Signal:
        wave, lengths, options = signal.values, signal.lengths, self.options
        block = F.block_rows(wave, options.fft_size)
        rows = max(1, block * options.hop_samples // max(1, wave.shape[1]))
        values = torch.cat(
            [
                torch.cat([self._analyse(frames) for frames in self._blocks(*group, block)], 1)
                for group in zip(wave.split(rows), lengths.split(rows), strict=True)
            ]
        )
        lengths = F.frame_count(lengths, options.frame_samples, options.hop_samples)
        values = F.zero_padding(values, lengths)
        if options.log_energy:
            return F.Signal(values[..., 1:], lengths, values[..., :1], signal.moments, signal.snr)
        return F.Signal(values, lengths, None, signal.moments, signal.snr)

    def _blocks(self, wave: Tensor, lengths: Tensor, block: int) -> Iterator[Tensor]:
        size, hop = self.options.frame_samples, self.options.hop_samples
        stride = max(block, size // hop) * hop
        # Split and rejoined, not sliced: each slice would have a gradient as large as the whole.
        pieces = wave.split(stride, 1)
        for index, piece in enumerate(pieces):
            if index + 1 < len(pieces) and size > hop:
                piece = torch.cat([piece, pieces[index + 1][:, : size - hop]], 1)
            yield F.frame(F.zero_padding(piece, lengths - index * stride), size, hop)

    def _analyse(self, frames: Tensor) -> Tensor:
        bands = self.filterbank(self.spectrum(self.window(self.preemphasis(frames))))
        if self.options.log_energy:
            return torch.cat([frames.norm(dim=-1, keepdim=True), bands], -1)
        return bands
