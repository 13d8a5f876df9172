"""What the mask network learns from: the clean spectrum, and frozen recognisers."""

from collections.abc import Sequence
from functools import partial

import torch
from numpy import ndarray
from numpy.random import Generator
from scipy.fft import next_fast_len
from torch import Tensor

from harken import functional as F
from harken.data import CLEAN, Samples, Utterance, add_noise, seeded
from harken.data.conditions.room import add_room
from harken.enhance.mask.context import Context
from harken.enhance.mask.network import MaskNetwork
from harken.enhance.mask.spectrum import HARMONIC_BINS
from harken.errors import HarkenError
from harken.frontends.cutting import CLIP_SECONDS
from harken.recognizer import DifferentiableRecognizer, SpeechRecognizer
from harken.runtime import Run
from harken.training.mask.mixtures import Mixer, draw_snr
from harken.training.mask.options import PretrainingOptions
from harken.training.mask.sounds import RATE, ROOM_SHARE, MaskSounds
from harken.tuning.candidate import with_enhancement
from harken.tuning.fresh.batches import BatchMaker
from harken.tuning.fresh.losses import TuningLoss
from harken.tuning.options import TuningOptions
from harken.tuning.plan import Plan
from harken.tuning.speech import cut_into_pieces, with_distinct_ids

_BATCH_SECONDS = 15.0
# A step through a recogniser is dear, and in weak noise it has few errors to learn from.
_SNRS, _CLEAN_SHARE = (-3, 4, 20), 0.05


class SignalLoss:
    def __init__(self, sounds: MaskSounds, options: PretrainingOptions, run: Run) -> None:
        self.mixer = Mixer(sounds, seeded(run.seed, "mixtures"), options.noise_reduction)
        self.bfloat16, self.device = options.bfloat16, run.device
        self.complex_weight = options.complex_weight
        self.to_bins = self.mixer.spectrum.bands_to_bins[:, :HARMONIC_BINS].to(run.device)

    def __call__(self, network: MaskNetwork, causal: bool) -> Tensor:
        spectra = self.mixer.spectra()
        noisy, wanted, audible = (part.to(self.device) for part in self.mixer.in_bands(spectra))
        with torch.autocast(self.device.type, torch.bfloat16, self.bfloat16):
            gains = network(noisy, audible, Context(causal))
        errors = F.compressed_error(gains.square() * noisy, wanted, audible[..., 0])
        if self.complex_weight:
            given, clean = (own[:, :, :HARMONIC_BINS].to(self.device) for own in spectra[:2])
            enhanced = given * (gains @ self.to_bins)[..., None]
            errors += self.complex_weight * F.complex_error(enhanced, clean, audible[..., 0])
        return errors.sum() / audible.sum()


class RecognizerLoss:
    """The loss by which `harken tune` would tune for one recogniser, in pretraining's sounds."""

    def __init__(self, recognizer: SpeechRecognizer, speech: Sequence[Utterance], run: Run) -> None:
        if not isinstance(recognizer, DifferentiableRecognizer):
            raise HarkenError("recognizers: a program or a function gives no gradient to learn by.")
        if (rate := recognizer.frontend.sample_rate) != RATE:
            raise HarkenError(f"recognizers: the mask is pretrained at {RATE} Hz, not at {rate}.")
        plain = with_enhancement(recognizer, {}).to(run.device)
        plain.half_precision_decoding = True
        longest = plain.max_training_seconds or CLIP_SECONDS
        pieces = cut_into_pieces(with_distinct_ids(speech), longest, RATE, seed=run.seed)
        self.masked = {
            causal: with_enhancement(plain, {"mask": {"causal": causal}}).to(run.device)
            for causal in (False, True)
        }
        plan = Plan("fresh noise", plain, self.masked[False], pieces, None, TuningOptions())
        self.loss, self.seed = TuningLoss(plan).to(run.device), run.seed
        usable = plain.usable_for_training(pieces)
        self.batches = BatchMaker(plain, usable, _BATCH_SECONDS, CLEAN, self.loss.objective)
        if not self.batches.groups:
            raise HarkenError("recognizers: one of them can use none of the speech.")

    def __call__(
        self, network: MaskNetwork, causal: bool, sounds: MaskSounds, step: int
    ) -> Tensor | None:
        """None if the batch of this step cannot be read."""
        _, index = self.batches.place_of(step, self.seed)
        augment = partial(_in_noise, sounds, seeded(self.seed, "noise", causal, step))
        if (batch := self.batches.batch(index, augment)) is None:
            return None
        self.masked[causal].frontend.enhancers["mask"].network = network
        return self.loss(self.masked[causal], batch)[0]


def _in_noise(sounds: MaskSounds, random: Generator, speech: list[Utterance]) -> list[Utterance]:
    def source(own: Generator, samples: int, *_: object) -> ndarray:
        return sounds.draw_noise(own, next_fast_len(samples, real=True))[:samples]

    noisy = []
    for utterance in speech:
        snr, seed = draw_snr(random, _SNRS, _CLEAN_SHARE), int(random.integers(2**31))
        if random.random() < ROOM_SHARE:
            (utterance,) = add_room([utterance], [Samples(sounds.draw_room(random), RATE)])
        noisy += [utterance] if snr is None else add_noise([utterance], source, snr, seed)
    return noisy
