import numpy as np
import pytest
import torch

from harken import functional as F


@pytest.mark.parametrize("reach", [0, 1, 4, 25])
def test_each_row_is_mirrored_as_numpy_mirrors_it_alone(reach):
    wave, lengths = torch.randn(5, 12, dtype=torch.float64), torch.tensor([12, 7, 2, 1, 0])
    wave[~F.length_mask(lengths, 12)] = torch.nan
    padded, longer = F.reflect_pad(wave, lengths, reach)
    assert longer.tolist() == [n + 2 * reach for n in (12, 7, 2, 1)] + [0]
    assert padded.isfinite().all()
    for row, length, own in zip(wave[:4], lengths, padded, strict=False):
        assert (own[: length + 2 * reach].numpy() == np.pad(row[:length], reach, "reflect")).all()
    assert torch.autograd.gradcheck(
        lambda x: F.reflect_pad(x, lengths, reach)[0], wave.nan_to_num().requires_grad_()
    )
