"""Which way of tuning suits a recogniser and its enhancers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harken.common.startup import collector_paused
from harken.data import AudioBatches, Condition, Utterance, sample_utterances
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.inference.decoding import recognize_all
from harken.recognizer import AligningRecognizer, DifferentiableRecognizer, SpeechRecognizer
from harken.runtime import Run
from harken.tuning.candidate import frozen_copy, network_weights, with_enhancement
from harken.tuning.options import TuningOptions
from harken.tuning.policies import tune_unsupervised
from harken.tuning.results import Tuned
from harken.tuning.search import search, settings_around, with_setting
from harken.tuning.setups import ALSO_SEARCHED, best_enhancement, schedule_for
from harken.tuning.stand_in import train_stand_in, transcribed_clips, without_its_remarks
from harken.tuning.takes import Calibration, draw_speech
from harken.tuning.tuner import tune_on_takes

_SAMPLE = 100


@dataclass(frozen=True)
class TuningJob:
    target: SpeechRecognizer
    speech: list[Utterance]
    condition: Condition
    calibration: Calibration
    chosen: Mapping[str, Any]  # those of the `TuningOptions` that the user set
    out: Path | None
    run: Run

    def tune(self, enhance: Enhancement, objective: str | None, draws: bool) -> Tuned[Any]:
        """Unless it `draws`, the speech is already in the takes that few values are tuned on."""
        options, automatic = TuningOptions.parse(self.chosen), enhance == "auto"
        enhance = best_enhancement(self.target, options) if automatic else enhance
        candidate = with_enhancement(self.target, enhance)
        if not isinstance(self.target, DifferentiableRecognizer):
            return self._without_gradient(candidate, objective, automatic, options)
        # Fixed takes need alignments. They are too few for a network, but a line search needs them.
        has_network = bool(network_weights(candidate)) and options.optimizer == "adam"
        if (
            isinstance(self.target, AligningRecognizer)
            and objective != "signal"
            and not has_network
        ):
            return self._on_takes(self.target, enhance, objective, options, draws)
        if options.optimizer != "adam":
            raise HarkenError(f"tuning.optimizer={options.optimizer} needs alignments. Use adam.")
        return self._in_fresh_noise(candidate, objective, self.chosen, self.out)

    def _in_fresh_noise(
        self,
        candidate: SpeechRecognizer,
        objective: str | None,
        chosen: Mapping[str, Any],
        out: Path | None,
    ) -> Tuned[Any]:
        with collector_paused():  # Lightning is slow to import
            from harken.tuning.fresh.session import tune_in_fresh_noise
        options = TuningOptions.parse(
            schedule_for(candidate, self._seconds(), self.condition) | dict(chosen)
        )
        setup = (self.speech, self.condition, self.calibration, objective, options)
        return tune_in_fresh_noise(self.target, candidate, *setup, out, self.run)

    def _seconds(self) -> float:
        """About how much speech will be drawn."""
        count = min(len(self.speech), self.calibration.utterances or len(self.speech))
        sample = AudioBatches(sample_utterances(self.speech, _SAMPLE, 0), 16000, seconds=0)
        return count * sum(sample.seconds) / max(1, len(sample))

    def _on_takes(
        self,
        target: AligningRecognizer,
        enhance: Enhancement,
        objective: str | None,
        options: TuningOptions,
        draws: bool,
    ) -> Tuned[Any]:
        speech, condition, run = self.speech, self.condition, self.run
        if not any(utterance.text for utterance in speech):
            if not condition.varies:
                speech, changed = condition.apply(speech), options.changed()
                guessed = tune_unsupervised(
                    target, speech, enhance, objective, seed=run.seed, **changed
                )
                return Tuned(guessed, None, None, 0, [])
            heard = recognize_all(target, speech, run)
            speech = [replace(u, text=heard[u.id]) for u in speech if u.id in heard]
        if draws:
            speech = self.calibration.takes_of(
                speech, condition, run.seed, target.frontend.per_speaker
            )
        return tune_on_takes(
            target, target.usable_for_training(speech), enhance, objective, options, run
        )

    def _without_gradient(
        self,
        start: SpeechRecognizer,
        objective: str | None,
        automatic: bool,
        options: TuningOptions,
    ) -> Tuned[Any]:
        """A network first learns the user's noise in ways that cost no calls."""
        if objective not in (None, "signal"):
            raise HarkenError(f"objective={objective} needs a recogniser with a gradient.")
        if not start.frontend.audio_stages():
            raise HarkenError(
                "There is nothing to tune. Choose an enhancer of audio, such as enhance=mask."
            )
        learns, unchecked = (
            network_weights(start) and self.condition.varies,
            {**self.chosen, "held_out": 0},
        )
        if learns:
            start = self._in_fresh_noise(start, "signal", unchecked, None).recognizer
        candidates = [
            with_setting(start, own)
            for own in settings_around(start.frontend.enhancement_with_code)
        ]
        if automatic and learns and (other := self._through_stand_in(start, unchecked)):
            settings = settings_around(other.frontend.enhancement_with_code, few=True)
            candidates[1:1] = [with_setting(other, own) for own in settings]
        candidates += [with_setting(start, own) for own in ALSO_SEARCHED if automatic]
        speech = draw_speech(
            self.speech, self.calibration.utterances or len(self.speech), self.run.seed, False
        )
        return search(self.target, candidates, speech, self.condition, options, self.out, self.run)

    def _through_stand_in(
        self, start: SpeechRecognizer, chosen: Mapping[str, Any]
    ) -> SpeechRecognizer | None:
        """`start`, with its mask tuned further by the loss of a small HMM-GMM."""
        rate = start.frontend.sample_rate
        with without_its_remarks():
            clips = transcribed_clips(self.speech, rate)
            if (model := train_stand_in(clips, rate, self.run)) is None:
                return None
            mask = start.frontend.enhancers["mask"]
            candidate = with_enhancement(model, {"mask": start.frontend.enhancement["mask"]})
            candidate.frontend.enhancers["mask"].load_state_dict(mask.state_dict())
            job = replace(self, target=model, speech=clips)
            tuned = job._in_fresh_noise(candidate, None, chosen, None).recognizer
        other = frozen_copy(start)
        other.frontend.enhancers["mask"].load_state_dict(
            tuned.frontend.enhancers["mask"].state_dict()
        )
        return other
