import pytest
import torch
from torch.testing import assert_close

from harken.acoustic import Tdnn, spec_augment


@pytest.mark.parametrize("stride", [1, 3])
def test_scores_are_posteriors_over_priors_whatever_the_batch(stride):
    network, features, lengths = (
        Tdnn(5, 4, 8, 4, stride).eval(),
        torch.randn(3, 20, 4),
        torch.tensor([20, 7, 0]),
    )
    network.set_prior(torch.arange(5.0))
    features[1, 7:] = 1e3
    scores, frames = network(features, lengths), network.frames(lengths)
    assert frames.tolist() == [scores.shape[1], -(-7 // stride), 0]
    assert_close((scores + network.log_prior).exp().sum(-1), torch.ones(scores.shape[:2]))
    assert_close(scores[1, : frames[1]], network(features[1:2, :7], lengths[1:2])[0])
    assert network(features[:, :0], 0 * lengths).shape == (3, 0, 5)
    assert network.to("meta")(features.to("meta"), lengths.to("meta")).shape == scores.shape


def test_spec_augment_masks_whole_frames_and_dimensions_with_their_deltas():
    kept = spec_augment(torch.ones(50, 300, 39), statics=13).bool()
    frames, dims = kept.any(2), kept.any(1)
    assert torch.equal(kept, frames[:, :, None] & dims[:, None])
    assert torch.equal(dims[:, :13], dims[:, 26:])
    assert 0.85 < frames.float().mean() < 0.99
    assert 0.6 < dims.float().mean() < 0.95
