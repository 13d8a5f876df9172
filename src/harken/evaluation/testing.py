"""`harken.evaluate`: a recogniser's errors on transcribed speech."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from harken.acoustic import AdaptationOptions
from harken.common.files import PathLike
from harken.common.options import checked
from harken.data import (
    CLEAN,
    Condition,
    Corpus,
    Speech,
    Utterance,
    babble_talkers,
    require_distinct_ids,
    require_reference_words,
    utterances_of,
    wav_bytes,
)
from harken.data.conditions.marks import noise_marks, room_marks
from harken.enhance import Enhancement
from harken.errors import HarkenError, warn
from harken.evaluation.policy import Policy
from harken.evaluation.results import Evaluation, Outcome, outcomes_of, result_files, total
from harken.inference import Selection
from harken.inference.decoding import decode_all
from harken.inference.languages import check_languages
from harken.inference.program_calls import resuming_calls
from harken.inference.segmentation import without_long_pauses
from harken.recognizer import Decoding, Model, Recognizer, SpeechRecognizer, prepared, require_own
from harken.recognizer.hypothesis import joined_text, main_language
from harken.runtime import (
    Device,
    Run,
    output_folder,
    running_with,
    tracking,
    write_once,
    writing_to,
)
from harken.runtime.announcements import announce_pass
from harken.runtime.outputs import protect
from harken.search import Grammar

_LONGEST_EXAMPLE = 15  # in seconds


def evaluate(
    model: Model,
    speech: Speech,
    condition: Condition | None = None,
    *,
    enhance: Enhancement = None,
    adapt: AdaptationOptions | None = None,
    select: Selection | None = None,
    policy: Policy | None = None,
    decoding: Decoding = None,
    grammar: Grammar | None = None,
    label: str | None = None,
    examples: int = 2,
    out: PathLike | None = None,
    seed: int = 0,
    device: Device | None = None,
    progress: bool = True,
    overwrite: bool = False,
) -> Evaluation:
    """Count a recogniser's word and character errors, as `harken evaluate` does.

    Args:
        model: A recogniser, or its folder. It is left as it is.
        speech: Transcribed utterances, the path of their list or folder, or a `Corpus` for its
            test set.
        condition: Noise, a room or a codec to add to the speech.
        enhance: Untuned enhancers in place of the model's own, or "none".
        adapt: How to adapt a GMM to each speaker, without transcripts.
        select: Front-end options to choose for each speaker or utterance.
        policy: How to tune while testing.
        decoding: Changes to the model's decoding options, such as {"beam": 100}.
        grammar: What can be said, in place of the language model.
        label: The system's name in reports.
        examples: Of how many of the utterances with most errors the audio is kept for reports.
        out: A folder for results.json and the transcripts, which `harken report` reads.
        seed: Of any tuning or sampling. The noise has its own, in the condition.
        device: "cpu", "cuda", "cuda:N" or "auto". None leaves a recogniser where it is, and is
            "auto" for a folder.
        progress: Whether to print the plan of a long job, and its progress.
        overwrite: As in `harken.train`.

    Returns:
        The `wer` and `cer` in percent, the `errors` by kind, and each utterance's `outcomes`.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> clean = evaluate(model, corpus.test)
    >>> noisy = evaluate(model, corpus.test, Condition(noise="white", snr=10))
    >>> clean.wer < noisy.wer, noisy.condition, len(noisy.outcomes)
    (True, 'white at 10 dB', 10)
    """
    folder, policy = None if out is None else output_folder(out), policy or Policy()
    examples = checked("examples", examples, int, low=0)
    if policy.name != "none" and (select or adapt):
        raise HarkenError("policy.name goes with neither select.grid nor adapt.method.")
    with writing_to(folder, overwrite), running_with(model, seed, device, progress) as run:
        given = prepared(model)
        clean = utterances_of(speech, "test", needs_text=True)
        given = given.for_transcripts(utterance.text for utterance in clean)
        recognizer = prepared(given, decoding, grammar, enhance)
        protect(folder, result_files(min(examples, len(clean))))
        require_distinct_ids(clean)
        require_reference_words(clean)
        condition = (condition or CLEAN).among(babble_talkers(speech, clean))
        utterances = condition.apply(policy.scored(clean))
        _check_heard(recognizer, condition)
        announce_pass("evaluating on", utterances, run)
        details = _details(given, condition, label, None if enhance is None else recognizer)
        if select or policy.name != "none":
            shortened = without_long_pauses(recognizer, utterances, run)
        if select:
            own = require_own(recognizer, "Selection")
            outcomes, details["selection"] = _selecting(own, shortened, select, run)
        elif policy.name != "none":
            corpus = speech if isinstance(speech, Corpus) else Corpus([], clean)
            decoded = policy.decode(
                require_own(recognizer, "A policy"), shortened, corpus, condition, run
            )
            outcomes = outcomes_of(recognizer, utterances, decoded)
        else:
            with resuming_calls(recognizer, folder):
                outcomes = _decoding(recognizer, utterances, adapt, run)
        _check_numerals(recognizer, outcomes)
        worst = sorted(outcomes, key=lambda outcome: -outcome.errors.errors)[:examples]
        sounds = _sounds(worst, utterances, recognizer.frontend.sample_rate)
        result = Evaluation(
            outcomes, str(condition), len(utterances) - len(outcomes), details, sounds
        )
        tracking.summarize(
            result.errors.as_dict() | {"utterances": len(outcomes), "skipped": result.skipped}
        )
        write_once(folder, result.save)
    return result


def _decoding(
    recognizer: SpeechRecognizer,
    utterances: Sequence[Utterance],
    adapt: AdaptationOptions | None,
    run: Run,
) -> list[Outcome]:
    decoded = decode_all(recognizer, utterances, run, adapt, timed=False)
    check_languages(decoded, (utterance.text for utterance in utterances))
    texts = {name: joined_text(pieces) for name, pieces in decoded.items()}
    return [
        replace(outcome, language=main_language(decoded[outcome.id]))
        for outcome in outcomes_of(recognizer, utterances, texts)
    ]


def _check_heard(recognizer: SpeechRecognizer, condition: Condition) -> None:
    if not (known := recognizer.frontend.tuned_in):
        return
    for clips, marks in (
        ("recordings of this noise", noise_marks(condition, "test")),
        ("impulse responses of these rooms", room_marks(condition, "test")),
    ):
        if heard := marks.intersection(known):
            warn(
                f"The model was tuned in {len(heard)} of the {len(marks)} {clips}, so its gain "
                "may look larger than it is. Test in other recordings, or sort them into "
                "subfolders named calibrate and test."
            )


def _check_numerals(recognizer: SpeechRecognizer, outcomes: Sequence[Outcome]) -> None:
    sides = zip(*((own.reference, own.hypothesis) for own in outcomes), strict=True)
    said, found = (any(re.search(r"\b\d+\b", text) for text in side) for side in sides)
    if recognizer.text_rules == "plain" and said != found:
        warn(
            f"Only the {'transcripts' if said else 'hypotheses'} have numerals, and under "
            "text_rules=plain 2 is not two. Give text_rules=english, or basic for other languages."
        )


def _details(
    model: SpeechRecognizer,
    condition: Condition,
    label: str | None,
    changed: SpeechRecognizer | None,
) -> dict[str, Any]:
    """What a report needs to know of the run. `changed` is the model with other enhancers."""
    details: dict[str, Any] = {"noise": None if condition.noise is None else condition.describe()}
    if model.folder:
        details["model"] = str(model.folder.absolute())
    if not isinstance(model, Recognizer):  # a tuned folder supplies these, where a config is null
        language = model.reference.get("language")
        details["model_settings"] = {"language": language, "text_rules": model.text_rules}
    if label is not None:
        details["label"] = label
    if changed is not None:
        details["enhance"] = changed.frontend.enhancement
    return details


def _sounds(
    outcomes: Sequence[Outcome], utterances: Sequence[Utterance], rate: int
) -> dict[str, bytes]:
    audio = {utterance.id: utterance.audio for utterance in utterances}
    return {
        o.id: wav_bytes(audio[o.id].read(rate)[: _LONGEST_EXAMPLE * rate], rate) for o in outcomes
    }


def _selecting(
    recognizer: Recognizer, utterances: Sequence[Utterance], selection: Selection, run: Run
) -> tuple[list[Outcome], dict[str, Any]]:
    searched, choices = selection.run(recognizer, utterances, run, supervised=False)
    oracle = searched.choose(selection.per, "oracle")
    decoded = {
        "fixed": searched.fixed,
        "selected": searched.hypotheses(choices),
        "oracle": searched.hypotheses(oracle),
    }
    outcomes = {name: outcomes_of(recognizer, utterances, texts) for name, texts in decoded.items()}
    rates = {f"{name}_wer": total(own).wer for name, own in outcomes.items()}
    return outcomes["selected"], rates | {
        "choices": {i: searched.points[p] for i, p in choices.items()}
    }
