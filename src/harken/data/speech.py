"""The forms in which a call takes speech."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

from harken.audio import Audio, as_recording, is_audio
from harken.data.corpus import Corpus, Part, Utterance
from harken.data.lists.inputs import check_id, read_utterances
from harken.data.text.words import split_words
from harken.errors import HarkenError, abridge

# A corpus, utterances, the path of a list, folder or file, or one or more arrays or tensors.
Speech: TypeAlias = Corpus | Utterance | Audio | Iterable[Utterance | Audio]


def utterances_of(
    speech: Speech,
    part: Part = "test",
    needs_text: bool = False,
    sample_rate: int | None = None,
    uses_text: bool = False,
    unlisted_too: bool = False,
) -> list[Utterance]:
    """Of a corpus, the `part`. Arrays and tensors are at `sample_rate`, and numbered from 0."""
    read = partial(
        read_utterances, needs_text=needs_text, uses_text=uses_text, unlisted_too=unlisted_too
    )
    if isinstance(speech, Corpus):
        return list(speech.part(part))
    if isinstance(speech, str | os.PathLike):
        return read(speech)
    if isinstance(speech, Utterance) or is_audio(speech):
        speech = speech if getattr(speech, "ndim", 1) == 2 else [speech]  # type: ignore[list-item]
    if not isinstance(speech, Iterable):
        raise HarkenError(
            f"Give a corpus, utterances, a path or audio, not {type(speech).__name__}."
        )
    utterances: list[Utterance] = []
    for number, item in enumerate(speech):
        if isinstance(item, str | os.PathLike):
            utterances += read(Path(item))
        elif isinstance(item, Utterance):
            utterances.append(item)
        elif needs_text:
            raise HarkenError("This needs transcripts. Give each as Utterance(id, audio, text).")
        else:
            utterances.append(Utterance(str(number), as_recording(item, sample_rate)))
    if not utterances:
        raise HarkenError("There is no speech: the list of utterances is empty.")
    return utterances


def babble_talkers(speech: Speech, utterances: Sequence[Utterance]) -> Sequence[Utterance]:
    """The training set of a corpus, or else the utterances that were taken from `speech`."""
    return (speech.train or speech.test) if isinstance(speech, Corpus) else utterances


def require_distinct_ids(utterances: Iterable[Utterance]) -> None:
    """Results are kept by id, so a twin would be lost."""
    counts = Counter(utterance.id for utterance in utterances)
    if twins := [name for name, count in counts.items() if count > 1]:
        raise HarkenError(
            f"These ids are used more than once: {abridge(twins)}. Give each utterance its own."
        )


def require_reference_words(utterances: Sequence[Utterance]) -> None:
    """An error rate is a share of the words that were said."""
    if utterances and not any(split_words(utterance.text) for utterance in utterances):
        raise HarkenError(
            f"{utterances[0].place}: there are no reference words, here or in any other "
            "transcript. Fill them in, or use `harken transcribe`, which needs none."
        )


def require_file_names(utterances: Sequence[Utterance]) -> None:
    """Each id must name a file of its own inside an output folder."""
    require_distinct_ids(utterances)
    for utterance in utterances:
        check_id(utterance.id)
