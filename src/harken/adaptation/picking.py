"""Choosing the clips that are worth transcribing by hand."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from harken.adaptation.pseudo_labels.clips import RATE, draw_clips
from harken.adaptation.pseudo_labels.labeller import FOREIGN, SILENT, PseudoLabel
from harken.adaptation.pseudo_labels.sources import Untranscribed
from harken.adaptation.pseudo_labels.store import TranscriptStore
from harken.common.files import PathLike, remove_file
from harken.common.options import checked
from harken.data import Speech, Utterance, require_file_names, seeded, utterances_of, write_audio
from harken.data.lists.fields import GUESS
from harken.data.text.csv_files import write_csv
from harken.errors import HarkenError, warn
from harken.recognizer import Model, SpeechRecognizer, prepared
from harken.runtime import Device, Run, output_folder, running_with, write_once, writing_to
from harken.runtime.announcements import counted
from harken.runtime.outputs import protect
from harken.tuning.speech import split_held_out

Choice = Literal["random", "unstable"]
TEST, TRAIN, CLIPS = "test.csv", "train.csv", "clips"
# So many times the budget is cut into clips, and so many times is decoded to find unstable ones.
_CUT, _DECODED = 12, 4
_LEAST_CUT, _FEWEST_SPEAKERS = 7200.0, 5
_NOT_SPEECH = (SILENT, FOREIGN)


class Picked(NamedTuple):
    """Clips, with the model's guesses as their texts."""

    test: list[Utterance]
    train: list[Utterance]


def pick(
    model: Model,
    speech: Speech,
    minutes: float = 10,
    *,
    test_share: float = 0.5,
    choose: Choice = "unstable",
    out: PathLike | None = None,
    seed: int = 0,
    device: Device | None = None,
    progress: bool = True,
    overwrite: bool = False,
) -> Picked:
    """Choose clips to transcribe, and guess their words, as `harken pick` does.

    Args:
        model: The recogniser that guesses, or anything that `harken.load` takes.
        speech: Recordings of any length, or the path of their list or folder.
        minutes: How much audio to choose, in all.
        test_share: The share of that for testing. It is always drawn at random, and is of other
            speakers than the rest if there are at least five.
        choose: The clips for training: the "unstable" ones, whose words change most when they
            are played at another speed, or "random" ones, which are quicker to find.
        out: A folder that gets the clips, test.csv and train.csv.
        seed, device, progress: As in `harken.evaluate`.
        overwrite: As in `harken.train`.

    Returns:
        The `test` and `train` clips.

    >>> import harken
    >>> speech = harken.data.synthetic_digits(train_voices=2, test_voices=1, utterances=4).train
    >>> pick(harken.load(lambda audio: "five"), speech, minutes=0.1).test[0].text
    'five'
    """
    seconds = 60 * checked("minutes", minutes, float, low=0.01)
    test_share = checked("test_share", test_share, float, low=0, high=1)
    checked("choose", choose, Choice)
    folder = None if out is None else output_folder(out)
    with (
        writing_to(folder, overwrite, [TEST, TRAIN]),
        running_with(model, seed, device, progress) as run,
    ):
        recognizer = prepared(model).to(run.device)
        recordings = utterances_of(speech, "train", sample_rate=recognizer.frontend.sample_rate)
        clips = draw_clips(recordings, max(_LEAST_CUT, _CUT * seconds), run)
        require_file_names(clips)
        picker = _Picker(
            recognizer, Untranscribed(recordings).with_language(recognizer, (), run), run
        )
        picked = picker.both(clips, test_share * seconds, (1 - test_share) * seconds, choose)
        if not any(picked):
            raise HarkenError("No speech was found in the recordings.")
        if (found := _seconds_in(picked.test + picked.train)) < 0.8 * seconds:
            warn(f"Only {found / 60:.1f} of the {minutes:g} minutes could be picked.")
        protect(folder, map(_file_of, picked.test + picked.train))
        write_once(folder, lambda own: _write(own, picked))
    return picked


class _Picker:
    def __init__(self, model: SpeechRecognizer, source: Untranscribed, run: Run) -> None:
        self.model, self.store, self.run = model, TranscriptStore(None, ""), run
        self.labeller = source.labeller(model, self.store, run)

    def both(self, clips: list[Utterance], test: float, train: float, choose: Choice) -> Picked:
        """So many seconds of each."""
        clips = [clips[n] for n in seeded(self.run.seed, "pick").permutation(len(clips))]
        by_speaker = _FEWEST_SPEAKERS <= len({clip.talker for clip in clips}) < len(clips)
        share = test / (test + train)
        others, held_out = split_held_out(clips, share, self.run.seed, by_speaker)
        if test and (not train or len(clips) == 1):
            others, held_out = [], clips
        tested = self._labelled(held_out, test, twice=False)
        if choose == "random":
            trained = self._labelled(others, train, twice=False)
        else:
            found = self._labelled(others, _DECODED * train, twice=True)
            # No guess at all, or a loop, is the least stable.
            trained = sorted(
                found, key=lambda own: -(1 if own.problem else min(1, own.instability))
            )
        return Picked([own.clip for own in tested], _first([own.clip for own in trained], train))

    def _labelled(self, clips: list[Utterance], seconds: float, twice: bool) -> list[PseudoLabel]:
        """The first so many seconds of those that hold speech in the language."""
        labels, passed_over = list[PseudoLabel](), 0
        while clips and (missing := seconds - _seconds_in([own.clip for own in labels])) > 0:
            part = _first(clips, missing)
            found, clips = self.labeller(self.model, self.store, part, twice)[0], clips[len(part) :]
            labels += (own for own in found if own.problem not in _NOT_SPEECH)
            passed_over += sum(own.problem in _NOT_SPEECH for own in found)
        if passed_over:
            warn(f"Passed over {counted(passed_over, 'clip')} without speech in the language.")
        return labels


def _first(clips: Sequence[Utterance], seconds: float) -> list[Utterance]:
    chosen = []
    for clip in clips:
        if seconds > 0:
            chosen.append(clip)
            seconds -= clip.audio.seconds()
    return chosen


def _seconds_in(clips: Sequence[Utterance]) -> float:
    return sum(clip.audio.seconds() for clip in clips)


def _file_of(clip: Utterance) -> str:
    return f"{CLIPS}/{clip.id}.wav"


def _write(folder: Path, picked: Picked) -> None:
    for name, clips in ((TEST, picked.test), (TRAIN, picked.train)):
        rows = []
        for clip in sorted(clips, key=lambda own: (own.speaker, own.id)):
            rate = max(RATE, clip.audio.native_rate())
            write_audio(folder / _file_of(clip), clip.audio.read(rate), rate)
            names = {"speaker": clip.speaker, "id": clip.id, GUESS: clip.text}
            rows.append({"path": _file_of(clip), "text": clip.text} | names)
        if rows:
            write_csv(folder / name, rows, byte_order_mark=True)
        else:
            remove_file(folder / name)
