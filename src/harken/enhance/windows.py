"""Estimating the noise afresh every few seconds, in audio that is longer than an utterance."""

from collections.abc import Callable

import torch
from torch import Tensor

from harken.functional import is_portable

# From values shaped (batch, time, ...), their lengths and any SNR, to enhanced ones and their SNR.
Process = Callable[[Tensor, Tensor, Tensor | None], tuple[Tensor, Tensor]]

# In seconds. Each step is enhanced within a window of twice its length, and fades into the next.
STEP = 5
_FADE = 1
_LONGEST_UTTERANCE = 30
_WINDOWS_AT_ONCE = 8


def in_windows(
    process: Process,
    values: Tensor,
    lengths: Tensor,
    snr: Tensor | None,
    per_second: float,
    opening: float = 0.0,
) -> tuple[Tensor, Tensor]:
    """The enhanced values, and the (batch, windows, 1) SNR. An utterance is one window.

    With `opening`, each window follows so many seconds of the recording's first sound, for the
    estimators that start from there.
    """
    longest = _LONGEST_UTTERANCE * per_second
    if is_portable() or values.shape[1] <= longest or values.is_meta or not len(values):
        return process(values, lengths, None if snr is None else snr[:, :1])
    result, snrs = torch.zeros_like(values), []
    for row, length in enumerate(lengths.tolist()):
        own, given = values[row, :length], None if snr is None else snr[row]
        if length > longest:
            snrs.append(_add_windows(process, own, given, result[row], per_second, opening))
        else:
            known = None if given is None else given[None, :1]
            enhanced, found = process(own[None], lengths[row : row + 1], known)
            result[row, :length] = enhanced[0]
            snrs.append(found[0])
    most = max(map(len, snrs))
    return result, torch.stack([torch.cat([s, s.mean(0).expand(most - len(s), 1)]) for s in snrs])


def _add_windows(
    process: Process,
    values: Tensor,
    snr: Tensor | None,
    result: Tensor,
    per_second: float,
    opening: float,
) -> Tensor:
    step, reach = round(STEP * per_second), max(1, round(_FADE * per_second / 2))
    length, lead, snrs = len(values), _first_sound(values, opening, per_second), []
    for numbers in torch.arange(-(-length // step)).split(_WINDOWS_AT_ONCE):
        starts = (numbers * step - step // 2).clamp(0, length - 2 * step).tolist()
        windows = torch.stack([torch.cat([lead, values[s : s + 2 * step]]) for s in starts])
        sizes = torch.full((len(windows),), windows.shape[1], device=values.device)
        given = None if snr is None else snr[numbers.clamp_max(len(snr) - 1), None]
        enhanced, found = process(windows, sizes, given)
        snrs.append(found[:, 0])
        for number, start, own in zip(numbers.tolist(), starts, enhanced, strict=True):
            first, end = max(0, number * step - reach), min(length, (number + 1) * step + reach)
            time = torch.arange(first - number * step, end - number * step, device=own.device)
            ends = (number + 1) * step >= length
            weight = _risen(time, reach, number == 0) - (0 if ends else _risen(time - step, reach))
            weight = weight.to(own.dtype).reshape(-1, *[1] * (own.dim() - 1))
            result[first:end] += weight * own[len(lead) + first - start :][: end - first]
    return torch.cat(snrs)


def _risen(time: Tensor, reach: int, already: bool = False) -> Tensor:
    """From zero to one, around time zero."""
    return ((time + reach + 0.5) / (2 * reach)).clamp(int(already), 1)


def _first_sound(values: Tensor, seconds: float, per_second: float) -> Tensor:
    """In whole tenths of a second, which keeps the frames of what follows where they were."""
    if not seconds:
        return values[:0]
    tenth, early = max(1, round(per_second / 10)), values[: round(_LONGEST_UTTERANCE * per_second)]
    first = int((early.reshape(len(early), -1) != 0).any(1).byte().argmax()) // tenth * tenth
    return values[first : first + (round(10 * seconds) + 3) * tenth]
