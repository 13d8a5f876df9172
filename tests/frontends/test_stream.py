import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken.frontends import FRONTENDS
from harken.testing import speechlike

SLIDING = {"normalize": "mean_var", "normalize_over": "sliding", "normalize_window": 0.3}
OTHERS = [
    SLIDING,
    SLIDING | {"center": True, "log_energy": True, "subframes": 2, "skip_pauses": True},
    SLIDING | {"enhance": {"mask": {"causal": True}, "share": {"causal": True}, "rescale": {}}},
    {"normalize": "none", "hop": 0.04, "deltas": 1},
]


def streamed(frontend, wave, most=700):
    stream, parts, pushed = frontend.stream(), [], 0
    options, cuts = frontend.options, np.random.default_rng(0).integers(0, most, 40).cumsum()
    for chunk in wave.tensor_split(cuts.tolist(), 1):
        parts.append(stream.push(chunk))
        pushed += chunk.shape[1]
        due = pushed - stream.delay - options.span_samples + stream.mirrored
        assert sum(own.shape[1] for own in parts) >= due // options.hop_samples + 1
    return torch.cat([*parts, stream.finish()], 1)


@pytest.mark.parametrize(
    "options", [*({"name": name, "normalize": "none"} for name in FRONTENDS), *OTHERS], ids=str
)
@pytest.mark.filterwarnings("ignore:The stream has digital silence")
def test_it_gives_the_features_of_the_whole_in_time(options):
    frontend = harken.make_frontend(**options)
    wave = (speechlike(2, 16001) + 0.05 * torch.randn(2, 16001)).float()
    if options.get("name") == "torchaudio_mfcc":  # whose empty bands lie at the floor
        wave[:, :20] += 50
    for own in (wave, wave[:, :500], wave[:, :150], wave[:, :0]):
        features, frames = frontend(own)
        assert_close(streamed(frontend, own), features[:, : frames[0]], atol=2e-3, rtol=1e-4)


def test_its_memory_does_not_grow():
    stream, sizes = harken.make_frontend(**SLIDING).stream(), []
    for chunk in torch.randn(1, 160_000).split(1600, 1):
        stream.push(chunk)
        tensors = (own for own in vars(stream).values() if isinstance(own, torch.Tensor))
        sizes.append(sum(own.untyped_storage().nbytes() for own in tensors))
    assert max(sizes[50:]) == max(sizes[:50])


def test_it_says_where_it_cannot_be_the_same():
    stream = harken.make_frontend(normalize="none").stream()
    stream.push(torch.randn(1, 4000))
    with pytest.warns(harken.HarkenWarning, match="digital silence"):
        assert stream.push(torch.zeros(1, 4000)).isfinite().all()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({}, "normalize_over=sliding"), ({"normalize": "none", "enhance": "mfns"}, "cannot stream")],
)
def test_what_cannot_stream_names_the_option(options, remedy):
    with pytest.raises(harken.HarkenError, match=remedy):
        harken.make_frontend(**options).stream()
