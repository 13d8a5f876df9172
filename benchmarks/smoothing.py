"""What MVDR and trajectory smoothing do to the variance of features, and why."""

import torch

import harken
from common import Bench, parser
from harken.data import AudioBatches
from harken.reporting.tables import print_table
from harken.search import align

BAND = {"n_mels": 24, "f_min": 200.0, "f_max": 3800.0}
SETUPS = {
    "MFCC, 5 subframes": {"name": "mfcc", "subframes": 5},
    "MVDR": {"name": "mvdr"},
    "MVDR, 5 subframes": {"name": "mvdr", "subframes": 5},
    "MVDR, 5 subframes of 10 ms": {"name": "mvdr", "subframes": 5, "frame_length": 0.01},
    "MVDR of order 40, 5 subframes": {"name": "mvdr", "subframes": 5, "order": 40},
    "MFCC, the paper's filters": {"name": "mfcc", **BAND},
    "MVDR, the paper's filters": {"name": "mvdr", **BAND},
    "the same, 5 subframes": {"name": "mvdr", "subframes": 5, **BAND},
}

bench = Bench(parser(__doc__).parse_args())
corpus, model = bench.crossed("kallasjoki", "MFCC")[0]
batches = list(AudioBatches(corpus.test, 16000))
hiss = torch.randn(1, 60 * 16000, generator=torch.Generator().manual_seed(0))
torch.set_grad_enabled(False)
alignments = [
    align(*model(wave, lengths), model.graph([u.text for u in said])).states
    for said, wave, lengths in batches
]


def variances(setup):
    """Of each feature: within the states of speech, between them, and in steady noise."""
    frontend, frames, states = harken.make_frontend(**setup), [], []
    # Frames of another length are moved so that their middles meet.
    late = (frontend.options.span_samples - model.frontend.options.span_samples) // 2
    for (_, wave, lengths), aligned in zip(batches, alignments, strict=True):
        padded = torch.nn.functional.pad(wave, (late, abs(late) + 160))
        features = frontend(padded, lengths + late + abs(late))[0][:, : aligned.shape[1]]
        speech = (aligned >= 0) & ~model.hmm.is_silence(aligned)
        frames.append(features[speech])
        states.append(aligned[speech])
    frames, states = torch.cat(frames), torch.cat(states)
    sums = frames.new_zeros(model.hmm.states, frames.shape[1]).index_add(0, states, frames)
    means = (sums / states.bincount(minlength=len(sums)).clamp_min(1)[:, None])[states]
    return (frames - means).var(0), means.var(0), frontend(hiss)[0][0].var(0)


plain, columns = variances({"name": "mfcc"}), ("within states", "between", "in white noise")
print_table(
    [
        {"front-end": name}
        | {
            column: float((own / theirs).log().mean().exp())
            for column, own, theirs in zip(columns, variances(setup), plain, strict=True)
        }
        for name, setup in SETUPS.items()
    ],
    digits=2,
)
