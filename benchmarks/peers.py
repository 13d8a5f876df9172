"""Other libraries at harken's settings: 25 ms frames every 10 ms, 26 bands and 13 cepstra."""

import diffsptk
import librosa
import torch
import torchaudio
from torch.nn.functional import pad

from harken.evaluation.speed import PEER_SETTINGS, peer_mfcc


def mfcc_peers(device: torch.device) -> dict:
    """Each takes a padded batch and its lengths, and gives static cepstra only."""
    transform = peer_mfcc().to(device)
    kaldi = torchaudio.compliance.kaldi.mfcc
    return {
        "torchaudio MFCC": lambda wave, _: transform(wave),
        "torchaudio kaldi": lambda wave, lengths: [
            kaldi(row[None, :n], num_mel_bins=26) for row, n in zip(wave, lengths, strict=True)
        ],
        "librosa": lambda wave, lengths: [
            librosa.feature.mfcc(y=row[:n], sr=16000, n_mfcc=13, **PEER_SETTINGS)
            for row, n in zip(wave.cpu().numpy(), lengths, strict=True)
        ],
    }


def diffsptk_lpc(order: int, device: torch.device) -> torch.nn.Module:
    """Takes windowed frames."""
    return diffsptk.LPC(400, order).to(device)


def diffsptk_plp(device: torch.device) -> torch.nn.Module:
    stft = diffsptk.STFT(400, 160, 512, center=False)
    plp = diffsptk.PLP(plp_order=12, n_channel=19, fft_length=512, sample_rate=16000)
    return torch.nn.Sequential(stft, plp).to(device)


def textbook_weighted(
    frames: torch.Tensor, order: int, window: int, stabilize: bool
) -> torch.Tensor:
    """WLP or SWLP as the papers print it, with the whole lag matrix, in harken's precision."""
    x, span = frames.double(), frames.shape[-1] + order
    weights = pad(x.square(), (window, order)).unfold(-1, window, 1)[..., :span, :].sum(-1)
    root = (weights + 1e-10 * x.square().sum(-1, keepdim=True)).sqrt()
    if stabilize:
        step, columns = (root[..., 1:] / root[..., :-1]).clamp_min(1), [root * pad(x, (0, order))]
        for _ in range(order):
            columns.append(pad(step * columns[-1][..., :-1], (1, 0)))
        y = torch.stack(columns, -1)
    else:
        y = root[..., None] * pad(x, (order, order)).unfold(-1, order + 1, 1).flip(-1)
    gram = y.mT @ y
    return torch.linalg.solve(gram[..., 1:, 1:], -gram[..., 1:, 0])
