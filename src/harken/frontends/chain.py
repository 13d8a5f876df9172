"""The chain that joins stages into a front-end."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, repeat
from typing import Any, cast

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.enhance import CleanSpeech, Domain, Enhancement, Enhancer, Layout, make_enhancers
from harken.enhance.base import MaskWeights
from harken.enhance.mask.stage import Mask
from harken.enhance.share import with_share
from harken.errors import HarkenError
from harken.frontends.analysis import Analysis
from harken.frontends.blocks import (
    analyse_chunks,
    analyse_in_blocks,
    enhance_in_blocks,
    is_very_long,
)
from harken.frontends.cepstra import Deltas, Lifter, Log, LogEnergy
from harken.frontends.distortion import (
    DISTORTION_COLUMNS,
    AppendDistortion,
    Measure,
    MeasureDistortion,
)
from harken.frontends.fusion import fused_features
from harken.frontends.gsm import GsmAnalysis
from harken.frontends.normalize import MarkSpeech, Normalize
from harken.frontends.options import FrontendOptions
from harken.frontends.resynthesis import Resynthesis
from harken.frontends.stream import FeatureStream, feature_stream
from harken.frontends.waveform import Lengths, Waves, checked_waveform

# Past the analysis, about one number is in memory for this many samples.
_SAMPLES_PER_ELEMENT = 2
# The enhancers whose values mean the same in any front-end.
_PORTABLE = ("mask", "share", "denoiser")


class Frontend(nn.Module):
    """Waveforms to features, differentiable to the waveform and to every parameter.

    Build one with `make_frontend`.
    """

    def __init__(self, name: str, analysis: Analysis, cepstra: nn.Module | None) -> None:
        super().__init__()
        options, bands = analysis.options, analysis.filterbank.bands
        self.name, self.options = name, options
        self.statics = options.n_ceps or bands + options.log_energy
        self.dims = self.statics * (1 + options.deltas)
        self.distortion: MeasureDistortion | None = None
        self.analysis = analysis
        self.features = nn.ModuleDict(_feature_stages(options, cepstra))
        self.enhancers = nn.ModuleDict()
        self.tuned_in: list[str] = []  # a digest of each noise and room that was learned in
        self.mask_weights: MaskWeights = "general"  # those that a fresh pretrained mask takes
        self.clean_speech = CleanSpeech(bands, options.hop)

    def forward(
        self,
        wave: Waves,
        lengths: Lengths = None,
        moments: F.Moments | None = None,
        coding: F.Coding | None = None,
    ) -> tuple[Tensor, Tensor]:
        """(batch, samples) audio to (batch, frames, dims) features and their lengths.

        The audio may also be an array, a file, or a list of files and (samples,) recordings.
        Padding comes out as zeros. `moments` are for normalising per speaker, and `coding` is for
        the front-ends that read a bit stream or measure distortion.
        """
        wave, lengths, *_ = self.signal(wave, lengths)
        rows = F.block_rows(wave, wave.shape[1] // _SAMPLES_PER_ELEMENT)
        if len(wave) <= rows:
            return self._run(wave, lengths, moments, coding)
        # A few utterances at a time, so that memory does not grow with the batch.
        known = _split(moments, rows), _split(coding, rows)
        groups = zip(wave.split(rows), lengths.split(rows), *known, strict=False)
        return _join((self._run(*group) for group in groups), len(wave))

    def signal(self, wave: Waves, lengths: Lengths = None) -> F.Signal:
        """Audio in any form that `forward` takes, checked and ready for the first stage."""
        return checked_waveform(wave, lengths, self.sample_rate, self.device)

    def _run(
        self,
        wave: Tensor,
        lengths: Tensor,
        moments: F.Moments | None,
        coding: F.Coding | None = None,
    ) -> tuple[Tensor, Tensor]:
        stages = self.stages()
        first = stages.index(self.features["log"])
        signal = self._through(stages[:first], F.Signal(wave, lengths, None, moments, None, coding))
        signal, fused = fused_features(stages[first:], signal)
        if not (rest := stages[first + fused :]):
            return signal.values, signal.lengths
        signal = run_stages(rest, signal)
        return F.zero_padding(signal.values, signal.lengths), signal.lengths

    def _through(self, stages: list[nn.Module], signal: F.Signal) -> F.Signal:
        """As `run_stages`, with no enhanced copy of audio that is hours long."""
        in_blocks = is_very_long(signal.values, self.sample_rate) and not self.knows_coding
        if not (first := in_blocks and stages.index(self.analysis)):
            return run_stages(stages, signal)
        on_audio = partial(run_stages, stages[:first])
        return run_stages(stages[first + 1 :], analyse_in_blocks(on_audio, self.analysis, signal))

    def of_chunks(self, chunks: Iterable[Tensor], moments: F.Moments | None = None) -> Tensor:
        """The (frames, dims) features of a recording that comes half a minute at a time."""
        stages = self.stages()
        first = stages.index(self.analysis)
        bands = analyse_chunks(partial(run_stages, stages[:first]), self.analysis, [chunks])
        return run_stages(stages[first + 1 :], bands._replace(moments=moments)).values[0]

    def stream(self) -> FeatureStream:
        """For audio as it arrives, where the normalisation is sliding or none."""
        return feature_stream(self)

    def stages(self) -> list[nn.Module]:
        """Every stage in the order in which it runs. Each maps a `Signal` to a `Signal`."""
        # The input can only be added back to audio, so with a share the bands become audio first.
        in_audio = "share" in self.enhancers
        return [
            *([self.distortion] if self.distortion else []),
            *(self.audio_stages() if in_audio else self._enhancers_of("waveform")),
            self.analysis,
            *([] if in_audio else self._enhancers_of("bands")),
            *self.features.values(),
            *self._enhancers_of("features"),
            *([AppendDistortion()] if self.distortion else []),
        ]

    def enhance_audio(self, wave: Waves, lengths: Lengths = None) -> Tensor:
        """The enhanced (batch, samples) audio, for a recogniser that lives elsewhere."""
        signal, stages = self.signal(wave, lengths), partial(run_stages, self.audio_stages())
        return enhance_in_blocks(stages, signal, self.sample_rate).values

    def audio_stages(self) -> list[nn.Module]:
        """The stages of `enhance_audio`. Enhancers of features have no part in it."""
        on_bands = self._enhancers_of("bands")
        resynthesis = [Resynthesis(self.analysis, on_bands)] if on_bands else []
        stages = [*self._enhancers_of("waveform"), *resynthesis]
        if "share" in self.enhancers:
            return [with_share(stages, self.enhancers["share"])]
        return stages

    def learn_clean_speech(self, batches: Iterable[tuple[Waves, Lengths]]) -> None:
        """Fit the model that `vts` needs to (wave, lengths) batches: a few minutes are enough."""
        given = (self.signal(*batch) for batch in batches)
        signals = (
            F.Signal(own.values.to(self.device), own.lengths.to(self.device)) for own in given
        )
        self.clean_speech.learn(run_stages([self.analysis], signal) for signal in signals)

    def moments(
        self, wave: Waves, lengths: Lengths = None, coding: F.Coding | None = None
    ) -> F.Moments:
        """Each utterance's statistics before normalisation. Add up those of a speaker."""
        stages = self.stages()
        if "normalize" in self.features:
            stages = stages[: stages.index(self.features["normalize"])]
        signal = self._through(stages, self.signal(wave, lengths)._replace(coding=coding))
        return F.Moments.of(signal.values, signal.lengths, signal.speech)

    def set_enhancement(self, enhance: Enhancement) -> None:
        """Replace the enhancers by fresh ones, on the device of the other stages."""
        layout = Layout(
            self.sample_rate,
            self.options.hop,
            self.analysis.filterbank.edges,
            self.statics * (1 + self.options.deltas),
            self.clean_speech,
            self.options.skip_pauses,
            self.mask_weights,
        )
        self.enhancers = nn.ModuleDict(make_enhancers(enhance, layout)).to(self.device)
        self.tuned_in = []

    def adopt_enhancement(self, other: "Frontend") -> None:
        """Replace the enhancers by those of another front-end, with all that they have learned."""
        theirs = other.enhancers
        self.set_enhancement(other.enhancement_with_code)
        alike = (self.sample_rate, self.options.hop, self.analysis.filterbank.edges, self.dims)
        same = alike == (
            other.sample_rate,
            other.options.hop,
            other.analysis.filterbank.edges,
            other.dims,
        )
        if not same and (bound := [name for name in theirs if name not in _PORTABLE]):
            raise HarkenError(
                f"{', '.join(bound)} learned values for the bands of another front-end. Tune again "
                "for this recogniser."
            )
        self.enhancers.load_state_dict(theirs.state_dict())
        self.tuned_in = other.tuned_in
        if same and other.clean_speech.learned:
            self.clean_speech.load_state_dict(other.clean_speech.state_dict())

    def set_distortion(self, measure: Measure) -> None:
        """End the features in the columns that a weighted acoustic model goes by."""
        self.dims += 0 if self.distortion else DISTORTION_COLUMNS
        self.distortion = MeasureDistortion(measure, self.options).to(self.device)

    @property
    def has_whisper_mask(self) -> bool:
        """Whether its mask starts from Whisper's weights, which leave much of the noise in."""
        mask = dict(self.enhancers).get("mask")
        return isinstance(mask, Mask) and mask.options.weights(self.mask_weights) == "whisper"

    @property
    def reads_gsm(self) -> bool:
        return isinstance(self.analysis, GsmAnalysis)

    @property
    def knows_coding(self) -> bool:
        return self.reads_gsm or self.distortion is not None

    @property
    def enhancement(self) -> dict[str, dict[str, Any]]:
        return {name: cast(Enhancer, e).options.as_dict() for name, e in self.enhancers.items()}

    @property
    def enhancement_with_code(self) -> dict[str, dict[str, Any]]:
        """As `enhancement`, with a user's own denoiser, which cannot be saved."""
        options = self.enhancement
        if "denoiser" in options:
            options["denoiser"]["function"] = self.enhancers["denoiser"].function
        return options

    @property
    def sample_rate(self) -> int:
        return self.options.sample_rate

    @property
    def device(self) -> torch.device:
        return self.analysis.framing.window.device

    @property
    def per_speaker(self) -> bool:
        return self.options.normalize != "none" and self.options.normalize_over == "speaker"

    def describe(self) -> dict[str, Any]:
        """The arguments with which `make_frontend` builds this front-end again."""
        measured = {"distortion": self.distortion.measure} if self.distortion else {}
        return {
            "name": self.name,
            **self.options.as_dict(),
            "enhance": self.enhancement,
            **measured,
        }

    def _enhancers_of(self, domain: Domain) -> list[nn.Module]:
        return [enhancer for enhancer in self.enhancers.values() if enhancer.domain == domain]


def run_stages(stages: Iterable[nn.Module], signal: F.Signal) -> F.Signal:
    with F.full_precision(signal.values):
        for stage in stages:
            signal = stage(signal)
    return signal


def _split(known: F.Moments | F.Coding | None, rows: int) -> Iterator[Any]:
    if known is None:
        return repeat(None)
    return map(type(known), *(repeat(None) if part is None else part.split(rows) for part in known))


def _join(results: Iterator[tuple[Tensor, Tensor]], batch: int) -> tuple[Tensor, Tensor]:
    """Without gradients each part is copied into place and dropped before the next is made."""
    first, first_lengths = next(results)
    if first.requires_grad:
        parts, counts = zip((first, first_lengths), *results, strict=True)
        return torch.cat(parts), torch.cat(counts)
    features, lengths = first.new_empty(batch, *first.shape[1:]), first_lengths.new_empty(batch)
    done = 0
    for part, count in chain([(first, first_lengths)], results):
        features[done : done + len(part)], lengths[done : done + len(part)] = part, count
        done += len(part)
    return features, lengths


def _feature_stages(options: FrontendOptions, cepstra: nn.Module | None) -> dict[str, nn.Module]:
    stages: dict[str, nn.Module] = {"speech": MarkSpeech(options)} if options.skip_pauses else {}
    stages["log"] = Log(options)
    if cepstra:
        stages["cepstra"] = cepstra
    if options.n_ceps and options.lifter:
        stages["lifter"] = Lifter(options.n_ceps, options.lifter)
    if options.log_energy:
        stages["energy"] = LogEnergy(options)
    if options.deltas:
        stages["deltas"] = Deltas(options.deltas, options.frames(options.delta_reach))
    if options.normalize != "none":
        stages["normalize"] = Normalize(options)
    return stages
