"""What a drill costs: the recogniser's loss, the distance from the reference audio, or both."""

from torch import Tensor, nn

from harken import functional as F
from harken.enhance.mask.spectrum import MaskSpectrum
from harken.errors import HarkenError
from harken.frontends import run_stages
from harken.recognizer import DifferentiableRecognizer, SpeechRecognizer
from harken.tuning.fresh.drills import Drill
from harken.tuning.options import TuningOptions

SIGNAL = "signal"
# Of the noise, in amplitude. The pretrained mask leaves as much.
_NOISE_LEFT = 0.03


class DrillLoss(nn.Module):
    def __init__(
        self, target: SpeechRecognizer, objective: str | None, options: TuningOptions
    ) -> None:
        super().__init__()
        self.spectrum = MaskSpectrum(target.frontend.sample_rate)
        self.objective, self.signal_weight = None, 1.0
        if objective != SIGNAL:
            if not isinstance(target, DifferentiableRecognizer):
                raise HarkenError(
                    f"This recogniser has no loss, so use objective={SIGNAL} or none."
                )
            self.objective = target.objective(objective, options.paths)
            self.signal_weight = options.signal_weight

    def forward(self, target: SpeechRecognizer, drill: Drill) -> tuple[Tensor, Tensor]:
        """The mean loss, and the frames or tokens that it is over."""
        stages = target.stages()
        on_audio = [getattr(stage, "domain", "") == "waveform" for stage in stages]
        first = max((n for n, audible in enumerate(on_audio, 1) if audible), default=0)
        enhanced = run_stages(stages[:first], drill.heard)
        loss, count = enhanced.values.new_zeros(()), enhanced.lengths.sum()
        if self.objective is not None and isinstance(target, DifferentiableRecognizer):
            inputs = run_stages(stages[first:], enhanced)
            if inputs.snr is None:  # for objectives whose scale goes by it
                inputs = inputs._replace(snr=self._snr(drill.heard))
            total, count = target.target_loss(inputs, drill.lesson, self.objective)
            loss = total / count.clamp_min(1)
        if self.signal_weight:
            loss = loss + self.signal_weight * self._distance(enhanced.values, drill)
        return loss, count

    def _distance(self, enhanced: Tensor, drill: Drill) -> Tensor:
        wanted = drill.reference.values.lerp(drill.heard.values, _NOISE_LEFT)
        own, other = (self.spectrum.analyse(self.spectrum.frames(x)) for x in (enhanced, wanted))
        counted = other.heard[..., 0]
        return F.compressed_error(own.power, other.power, counted).sum() / counted.sum().clamp_min(
            1
        )

    def _snr(self, heard: F.Signal) -> Tensor:
        _, power, audible = self.spectrum.analyse(self.spectrum.frames(heard.values))
        return F.estimate_snr(
            power.sqrt() * audible, heard.lengths.new_full(heard.lengths.shape, power.shape[1])
        )
