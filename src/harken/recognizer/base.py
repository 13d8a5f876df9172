"""What harken can ask of a recogniser. Each method asks only for what it needs.

| class | offers | such as |
|---|---|---|
| `SpeechRecognizer` | words for audio | an outside program |
| `DifferentiableRecognizer` | also training targets, and a loss | an attention decoder |
| `AligningRecognizer` | also scores for each frame, and so alignments | an HMM or a CTC network |
"""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, Self

import torch
from torch import Tensor, nn

from harken import functional as F
from harken.audio import Audio, Recording, as_recording
from harken.common.files import PathLike, user_path
from harken.common.moved import old_names_of
from harken.common.options import Options
from harken.common.registry import Registry, require_subclass
from harken.common.renaming import Renamed, follow_old_overrides
from harken.data import Batch, Utterance, signal_of
from harken.data.text.languages import language_of
from harken.enhance import ENHANCERS
from harken.errors import HarkenError, abridge
from harken.frontends import FRONTENDS, Frontend, Lengths, Waves
from harken.frontends.cutting import Cutting, Piece, cut
from harken.frontends.voice import Sliceable
from harken.recognizer.adapter import Adapter, add_to_weights, joined
from harken.recognizer.folder import serialized, write_folder
from harken.recognizer.hypothesis import Hypothesis, Timed, untimed
from harken.recognizer.sharing import with_parameters
from harken.recognizer.text_rules import TextRules, normalizer

_PIECES_AT_ONCE = 8
# In a learned state, this sets the recogniser's own weights apart from the front-end's.
OWN_WEIGHTS = "recognizer."


class SpeechRecognizer(nn.Module):
    """A recogniser behind harken's enhancers, which its `frontend` holds.

    A subclass sets `frontend` and defines `hypotheses`. As a plug-in, its constructor takes one
    argument: options of the class that `options_type` names.

    >>> import harken
    >>> class Doorbell(SpeechRecognizer):
    ...     frontend = harken.make_frontend()
    ...     def hypotheses(self, signal):  # its `values` are (batch, samples)
    ...         return ["ring" if row.any() else "" for row in signal.values]
    >>> Doorbell().transcribe(torch.ones(800))
    'ring'
    """

    frontend: Frontend
    options_type: ClassVar[type[Options]] = Options
    text_rules: TextRules = "plain"
    language: str | None = None  # an ISO 639 code, for the text rules. None is not known
    # How a tuned folder names this recogniser, and the folder that it was loaded from, if any.
    reference: Mapping[str, Any] = MappingProxyType(
        {"kind": "python", "name": "your own recogniser"}
    )
    folder: Path | None = None
    half_precision_decoding = False  # on a CPU, where that is faster
    # Tuning cuts longer speech into pieces, and takes their hypotheses as transcripts.
    max_training_seconds: float | None = None
    is_attention_decoder = False  # as Whisper is
    is_waveform_network = False  # a large one that learned from raw samples, as wav2vec 2.0 did
    cutting = Cutting()
    # Names or patterns of the recogniser's own weights that tuning trains beside the front-end.
    trainable: Sequence[str] = ()
    # What `adapt` has changed in the weights, which already hold it.
    adapter: Adapter = MappingProxyType({})
    adaptation: Any = None  # the figures of that run, on the recogniser that it hands back

    def stages(self) -> list[nn.Module]:
        """The stages from the waveform to what the recogniser itself takes."""
        return self.frontend.audio_stages()

    def hypotheses(self, signal: F.Signal) -> list[str]:
        """The words of each utterance in a batch of audio that has not been through the stages."""
        raise NotImplementedError

    def timed_hypotheses(self, signal: F.Signal) -> list[Timed]:
        """As `hypotheses`, with the times of the words where this recogniser has them."""
        return [(text, None) for text in self.hypotheses(signal)]

    def detailed_hypotheses(self, signal: F.Signal, timed: bool) -> list[Hypothesis]:
        """With all that is known of each. Only if `timed` are the times of words sought."""
        found = self.timed_hypotheses(signal) if timed else untimed(self.hypotheses(signal))
        return [Hypothesis.of(own) for own in found]

    def normalize_text(self, text: str) -> str:
        """A transcript or a hypothesis in the form in which errors are counted and shown."""
        return normalizer(self.text_rules, self.language)(text)

    def for_transcripts(self, texts: Iterable[str]) -> Self:
        """Itself, or where it knows no language, a copy with the text rules of theirs."""
        if self.language or self.text_rules == "plain":
            return self
        return self.for_language(language_of(texts))

    def for_language(self, language: str | None) -> Self:
        """As `for_transcripts`, where their language is known."""
        if self.language or self.text_rules == "plain" or language in (None, "en"):
            return self
        other = self.copy()
        other.language, other.folder = language, self.folder
        other.text_rules = "basic" if self.text_rules == "english" else self.text_rules
        return other

    def trainable_weights(self) -> dict[str, nn.Parameter]:
        """The weights that `trainable` names, by their names in a learned state."""
        if not self.trainable:
            return {}
        own = {n: p for n, p in self.named_parameters() if not n.startswith("frontend.")}
        chosen = set()
        for pattern in [self.trainable] if isinstance(self.trainable, str) else self.trainable:
            if not (matches := {name for name in own if fnmatchcase(name, pattern)}):
                raise HarkenError(
                    f"trainable names {pattern!r}, which matches none of the recogniser's weights: "
                    f"{abridge(own, 5) or 'it has none'}."
                )
            chosen |= matches
        return {OWN_WEIGHTS + name: weight for name, weight in own.items() if name in chosen}

    def learned_state(self) -> dict[str, Tensor]:
        """All that tuning can change. The best checkpoint and a tuned folder hold just this."""
        weights = {name: weight.detach() for name, weight in self.trainable_weights().items()}
        return {**self.frontend.state_dict(), **weights}

    def load_learned_state(self, state: Mapping[str, Tensor]) -> None:
        """Take on a `learned_state`. Any weights in it that were not `trainable` become so."""
        frontend, weights = split_state(state)
        own = dict(self.named_parameters()) if weights else {}
        if odd := [
            n for n, value in weights.items() if n not in own or own[n].shape != value.shape
        ]:
            raise HarkenError(
                f"The tuned weights {abridge(odd, 3)} have no place in this recogniser. Build it "
                "as it was for tuning, and call harken.load(recognizer, enhancer=FOLDER)."
            )
        self.frontend.load_state_dict(frontend)
        for name, value in weights.items():
            # Not in place, since a copy of this recogniser may share the memory.
            own[name].data = value.to(own[name], copy=True)
        declared = split_state(self.trainable_weights())[1]
        if not weights.keys() <= declared.keys():
            self.trainable = tuple({**declared, **weights})

    def merge_adapter(self, adapter: Adapter) -> None:
        """Add its changes to the weights, and keep it to be saved."""
        device = self.frontend.device
        add_to_weights(self.cpu(), adapter)  # elsewhere they may be in half precision
        self.adapter = joined(self.adapter, adapter)
        self.to(device)

    def shared_parts(self) -> tuple[object, ...]:
        """What is too large to copy. Of a module, only the memory of frozen weights is shared."""
        return ()

    def copy(self) -> Self:
        """One that can be tuned, moved and configured without changing this one."""
        trainable, parts = set(self.trainable_weights().values()), self.shared_parts()

        def of_the_copy(weight: nn.Parameter) -> nn.Parameter:
            values = weight.detach()
            return nn.Parameter(
                values.clone() if weight in trainable else values, weight.requires_grad
            )

        memo = {id(part): part for part in parts if not isinstance(part, nn.Module)}
        memo |= {id(self.adapter): self.adapter, id(self.adaptation): None}
        for part in parts:
            if isinstance(part, nn.Module):
                with_parameters(part, of_the_copy, memo)
        other = copy.deepcopy(self, memo)
        other.folder = None
        return other

    def save(self, folder: PathLike) -> None:
        """Write what has learned, with a reference to the recogniser and no copy of it."""
        reference = dict(self.reference)
        name, options = RECOGNIZERS.name_of(type(self)), getattr(self, "options", None)
        if name and isinstance(options, self.options_type):  # even if `load` did not build it
            reference = {"kind": "plugin", "name": name, "options": options.as_dict()}
        if reference["kind"] == "folder":  # so that the two folders can be moved together
            reference["relative"] = os.path.relpath(reference["name"], user_path(folder).resolve())
        description: dict[str, Any] = {
            "frontend": self.frontend.describe(),
            "recognizer": reference,
            "text_rules": self.text_rules,
            **self._tuned_in(),
        }
        if self.language:
            description["language"] = self.language
        if self.frontend.mask_weights != "general":
            description["mask_weights"] = self.frontend.mask_weights
        if weights := split_state(self.trainable_weights())[1]:
            description["trained"] = list(weights)
        named = [reference["name"]] if reference["kind"] == "plugin" else []
        description |= self._plugins(*RECOGNIZERS.plugins_among(*named))
        parts = {"weights": serialized(self.learned_state())}
        if self.adapter:
            description["adapted"], parts["adapter"] = True, serialized(self.adapter)
        write_folder(folder, description, parts)

    def _tuned_in(self) -> dict[str, list[str]]:
        return {"tuned_in": self.frontend.tuned_in} if self.frontend.tuned_in else {}

    def _plugins(self, *more: dict[str, str]) -> dict[str, Any]:
        """For the description of a model that needs any."""
        used = FRONTENDS.plugins_among(self.frontend.name)
        used += [*ENHANCERS.plugins_among(*self.frontend.enhancers), *more]
        return {"plugins": used} if used else {}

    @torch.no_grad()
    def recognize(self, wave: Waves, lengths: Lengths = None) -> list[str]:
        """The words of each utterance in (batch, samples) audio, or in a list of recordings."""
        return self._decode_without_pauses(self.frontend.signal(wave, lengths))

    @torch.no_grad()
    def transcribe(self, audio: Audio | Recording) -> str:
        """The words of an audio file, or of (samples,) audio at the front-end's rate."""
        return self._decode_without_pauses(self.signal_of_one(audio))[0]

    def pieces_of(self, wave: Sliceable) -> list[Piece] | None:
        """How (samples,) audio is cut at its pauses, or None if it is decoded whole."""
        # Cutting a clip would part it from its bit stream, or from its uncoded original.
        own = (
            replace(self.cutting, usual_pause=None) if self.frontend.knows_coding else self.cutting
        )
        return cut(wave, self.frontend.sample_rate, own)

    def _decode_without_pauses(self, signal: F.Signal) -> list[str]:
        rows = [
            row[:length] for row, length in zip(signal.values, signal.lengths.tolist(), strict=True)
        ]
        plans = [self.pieces_of(row) for row in rows]
        if not any(plans):
            return self.hypotheses(signal)
        return [self._decode_pieces(row, plan) for row, plan in zip(rows, plans, strict=True)]

    def _decode_pieces(self, wave: Tensor, pieces: list[Piece] | None) -> str:
        waves, texts = iter([wave]) if pieces is None else (own.of(wave) for own in pieces), []
        while some := list(islice(waves, _PIECES_AT_ONCE)):
            texts += self.hypotheses(self.frontend.signal(some))
        return " ".join(filter(None, texts))

    def signal_of_one(self, audio: Audio | Recording) -> F.Signal:
        """One recording as a batch of one, with a file's bit stream if the front-end reads it."""
        recording = as_recording(audio, self.frontend.sample_rate)
        if isinstance(audio, Tensor):  # it keeps its precision
            wave, lengths, *_ = self.frontend.signal(audio.reshape(1, -1).to(self.frontend.device))
        else:
            wave, lengths, *_ = self.frontend.signal([recording.read(self.frontend.sample_rate)])
        return signal_of(self.frontend, Batch([Utterance("", recording)], wave, lengths))

    def one_recording(self, audio: Audio) -> Tensor:
        """One recording as (1, samples) on the recogniser's device."""
        return self.signal_of_one(audio).values

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        follow_old_overrides(cls)

    hear, hear_timed = Renamed("hypotheses"), Renamed("timed_hypotheses")
    as_scored, unchanging_parts = Renamed("normalize_text"), Renamed("shared_parts")
    attends, hurried = Renamed("is_attention_decoder"), Renamed("half_precision_decoding")
    longest_lesson = Renamed("max_training_seconds")


RECOGNIZERS = Registry[type[SpeechRecognizer]](
    "recogniser", "harken.recognizers", lambda own, _: require_subclass(own, SpeechRecognizer), {}
)


def split_state(state: Mapping[str, Tensor]) -> tuple[dict[str, Tensor], dict[str, Tensor]]:
    """A learned state as the front-end's, and the recogniser's weights under their own names."""
    frontend = {name: value for name, value in state.items() if not name.startswith(OWN_WEIGHTS)}
    weights = {n.removeprefix(OWN_WEIGHTS): own for n, own in state.items() if n not in frontend}
    return frontend, weights


__getattr__ = old_names_of(__name__)
