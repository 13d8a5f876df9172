"""The loss of a batch: the recogniser's, the distance from the reference audio, or both."""

from torch import Tensor, nn

from harken import functional as F
from harken.common.moved import old_names_of
from harken.enhance.mask.spectrum import HARMONIC_BINS, MaskSpectrum
from harken.frontends import run_stages
from harken.recognizer import DifferentiableRecognizer, SpeechRecognizer
from harken.tuning.candidate import R
from harken.tuning.fresh.batches import TrainingBatch
from harken.tuning.plan import Plan

# Of the noise, in amplitude. The general pretrained mask leaves as much.
_NOISE_LEFT = 0.03
_COMPLEX_WEIGHT = 5.0  # as for the general pretrained mask


class TuningLoss(nn.Module):
    def __init__(self, plan: Plan[R]) -> None:
        super().__init__()
        self.spectrum = MaskSpectrum(plan.candidate.frontend.sample_rate)
        self.objective = plan.make_objective()
        self.signal_weight = 1.0 if self.objective is None else plan.options.signal_weight
        self.counts_phase = plan.candidate.is_waveform_network

    def forward(self, model: SpeechRecognizer, batch: TrainingBatch) -> tuple[Tensor, Tensor]:
        """The mean loss, and the frames or tokens that it is over."""
        stages = model.stages()
        on_audio = [getattr(stage, "domain", "") == "waveform" for stage in stages]
        first = max((n for n, audible in enumerate(on_audio, 1) if audible), default=0)
        enhanced = run_stages(stages[:first], batch.noisy)
        loss, count = enhanced.values.new_zeros(()), enhanced.lengths.sum()
        if self.objective is not None and isinstance(model, DifferentiableRecognizer):
            inputs = run_stages(stages[first:], enhanced)
            if inputs.snr is None:  # for objectives whose scale goes by it
                inputs = inputs._replace(snr=self._snr(batch.noisy))
            total, count = model.target_loss(inputs, batch.targets, self.objective)
            loss = total / count.clamp_min(1)
        if self.signal_weight:
            loss = loss + self.signal_weight * self._distance(enhanced.values, batch)
        return loss, count

    def _distance(self, enhanced: Tensor, batch: TrainingBatch) -> Tensor:
        wanted = batch.reference.values.lerp(batch.noisy.values, _NOISE_LEFT)
        own, other = (self.spectrum.analyse(self.spectrum.frames(x)) for x in (enhanced, wanted))
        counted = other.heard[..., 0]
        errors = F.compressed_error(own.power, other.power, counted)
        if self.counts_phase:
            parts, clean = (x.parts[:, :, :HARMONIC_BINS] for x in (own, other))
            errors = errors + _COMPLEX_WEIGHT * F.complex_error(parts, clean, counted)
        return errors.sum() / counted.sum().clamp_min(1)

    def _snr(self, noisy: F.Signal) -> Tensor:
        _, power, audible = self.spectrum.analyse(self.spectrum.frames(noisy.values))
        return F.estimate_snr(
            power.sqrt() * audible, noisy.lengths.new_full(noisy.lengths.shape, power.shape[1])
        )


__getattr__ = old_names_of(__name__)
