"""What MVDR and trajectory smoothing do to the variance of features, and why."""

import torch

import harken
from common.bench import Bench, parser
from common.experiments import fold_models
from harken.data import AudioBatches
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
COLUMNS = ("within states", "between states", "in white noise")


def variances(setup, model, batches, alignments):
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
    hiss = torch.randn(1, 60 * 16000, generator=torch.Generator().manual_seed(0))
    return (frames - means).var(0), means.var(0), frontend(hiss)[0][0].var(0)


@torch.no_grad()
def rows(model, speech):
    batches = list(AudioBatches(speech, 16000))
    alignments = [
        align(*model(wave, lengths), model.graph([u.text for u in utterances])).states
        for utterances, wave, lengths in batches
    ]
    plain = variances({"name": "mfcc"}, model, batches, alignments)
    for name, setup in SETUPS.items():
        found = variances(setup, model, batches, alignments)
        yield {"front-end": name} | {
            column: f"{(own / theirs).log().mean().exp():.2f}"
            for column, own, theirs in zip(COLUMNS, found, plain, strict=True)
        }


def main(argv=None):
    bench = Bench(parser(__file__, __doc__), argv)
    corpus, model = fold_models(bench, "kallasjoki", "MFCC")[0]
    bench.pages.table("variances", list(rows(model, corpus.test)))


if __name__ == "__main__":
    main()
