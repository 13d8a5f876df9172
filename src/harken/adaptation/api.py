"""`harken.adapt`: changing the recogniser itself, be it a GMM or a network."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

from harken.acoustic import AdaptationOptions
from harken.adaptation.gmm import adapt_gmm
from harken.adaptation.networks.job import adapt_and_save
from harken.adaptation.networks.options import AdapterOptions
from harken.adaptation.networks.planning import has_words
from harken.adaptation.networks.request import Request
from harken.adaptation.pseudo_labels.sources import Untranscribed
from harken.common.files import PathLike
from harken.common.options import checked, explains, keywords_of
from harken.data import (
    CLEAN,
    Condition,
    Corpus,
    Speech,
    Utterance,
    babble_talkers,
    sample_utterances,
    utterances_of,
)
from harken.enhance import Enhancement
from harken.errors import HarkenError, unknown
from harken.recognizer import (
    CtcRecognizer,
    Decoding,
    Model,
    Recognizer,
    SpeechRecognizer,
    load,
    prepared,
)
from harken.recognizer.pretrained.hub import is_whisper
from harken.runtime import Device, running_with, writing_model
from harken.search import Grammar
from harken.tuning import TuningOptions

_FROM_A_CORPUS = 40
_NETWORK_METHODS = ("lora", "full")


@keywords_of(AdapterOptions, TuningOptions)
@explains(AdapterOptions)
def adapt(
    recognizer: Model,
    utterances: Speech,
    supervised: bool = True,
    *,
    method: Literal["lora", "full", "fmllr", "mllr", "map"] | None = None,
    passes: int = 2,
    prior_weight: float = 16.0,
    variances: bool = True,
    classes: int = 1,
    prior_frames: float = 100.0,
    untranscribed: Speech | None = None,
    teacher: Model | Callable[..., str] | None = None,
    keep: Speech | None = None,
    enhance: Enhancement = None,
    condition: Condition | None = None,
    most: int | None = None,
    decoding: Decoding = None,
    grammar: Grammar | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    device: Device | None = None,
    progress: bool = True,
    max_minutes: float | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Any:
    """Adapt Whisper, a CTC network or a GMM to some speech, as `harken adapt` does.

    For a network it prints its plan, its progress, and the errors before and after on held-out
    speech. It also takes the options of `harken.tune`, such as `rounds` and `steps`.

    Args:
        recognizer: A recogniser, or anything that `harken.load` takes. It is left as it is.
        utterances: The speech of a domain, a speaker or a place, or the path of its list.
        supervised: Whether to use the transcripts. If not, it learns from guesses.
        method: For a network "lora", the default, or "full" fine-tuning. For a GMM a linear
            transform of the features ("fmllr", the default) or of the means ("mllr"), or "map".
        passes: For a GMM. Each aligns anew, and adapts the original model.
        prior_weight: For "map", the frames that each Gaussian counts as.
        variances: Whether "map" adapts them too.
        classes: The regression classes of "mllr".
        prior_frames: For "mllr" and "fmllr", the frames that speak for no change.
        untranscribed: More speech for a network, which learns from guesses for it. The
            transcribed speech then checks the result. A corpus's test set is left out of it.
        teacher: Anything that `harken.load` takes, which makes those guesses. By default the
            network makes them itself.
        keep: General speech, on which a network is held to its old outputs. It needs no
            transcripts.
        enhance: Enhancers that learn together with a network, as in `harken.tune`.
        condition: Noise, a room or a codec to add to the speech.
        most: How many utterances to draw. By default all, but for a GMM 40 of a corpus.
        **options
        max_minutes: A time budget for a network, to which the schedule is shortened.
        out: A folder for the model. It holds a checkpoint meanwhile, which the same call resumes.
        decoding, grammar, seed, device, progress: As in `harken.evaluate`.
        overwrite: As in `harken.train`.

    Returns:
        The adapted recogniser. That of a network has an `adaptation`, with the held-out errors
        `before` and `after` and a `summary()`. If nothing was gained, its weights are unchanged.
        Without transcripts it has an `estimate` in the place of the errors.

    >>> import harken
    >>> corpus = harken.data.synthetic_digits(train_voices=4, test_voices=1)
    >>> model = harken.train(corpus, acoustic=harken.acoustic.GmmOptions(gaussians=80)).recognizer
    >>> noisy = Condition(noise="white", snr=15)
    >>> adapted = adapt(model, corpus, method="map", condition=noisy)
    >>> harken.evaluate(adapted, corpus, noisy).wer < harken.evaluate(model, corpus, noisy).wer
    True
    """
    most = checked("utterances", most, int | None, low=1)
    for name in options.keys() - (known := AdapterOptions().as_dict() | TuningOptions().as_dict()):
        raise unknown("option", name, known)
    own = {name: options.pop(name) for name in AdapterOptions().as_dict() if name in options}
    adapter, given = AdapterOptions.parse(AdapterOptions.given(own)), TuningOptions.given(options)
    of_gmm = passes, prior_weight, variances, classes, prior_frames
    with (
        writing_model(out, overwrite),
        running_with(recognizer, seed, device, progress, max_minutes) as run,
    ):
        model = prepared(recognizer, decoding, grammar).to(run.device)
        rate, is_gmm = model.frontend.sample_rate, isinstance(model, Recognizer)
        if is_gmm:
            others = {"keep": keep, "enhance": enhance, "max_minutes": max_minutes}
            others |= {"untranscribed": untranscribed, "teacher": teacher}
            others |= adapter.changed() | TuningOptions.parse(given).changed()
            _refuse([name for name, value in others.items() if value is not None], "a GMM")
            gmm = AdaptationOptions(method or "fmllr", *of_gmm)  # type: ignore[arg-type]
        else:
            _require_network(model, method or "lora")
            _refuse(list(AdaptationOptions("fmllr", *of_gmm).changed()), "a network")
        uses_text = supervised and not is_gmm
        speech = utterances_of(utterances, "tuning", supervised and is_gmm, rate, uses_text)
        condition = (condition or CLEAN).among(babble_talkers(utterances, speech))
        if most or (is_gmm and isinstance(utterances, Corpus)):
            speech = sample_utterances(speech, most or _FROM_A_CORPUS, run.seed)
        if isinstance(model, Recognizer):
            adapted: SpeechRecognizer = adapt_gmm(
                model, speech, supervised, gmm, condition, run, out
            )
        else:
            general = [] if keep is None else utterances_of(keep, "train", False, rate, True)
            learns: Any = method or "lora"
            more = (
                [] if untranscribed is None else utterances_of(untranscribed, "train", False, rate)
            )
            test = utterances.test if isinstance(utterances, Corpus) else ()
            speech, guessed = _by_transcripts(speech, supervised, more, teacher, test)
            request = Request(
                model, speech, guessed, general, learns, enhance, condition, adapter, given
            )
            adapted = adapt_and_save(request, run, out)
    return adapted.to(model.frontend.device)  # the parts that it shares have gone back


def _by_transcripts(
    speech: list[Utterance],
    supervised: bool,
    more: list[Utterance],
    teacher: Model | Callable[..., str] | None,
    test: Sequence[Utterance],
) -> tuple[list[Utterance], Untranscribed | None]:
    """Where guesses are made at all, they are also made for the rows that have no transcript."""
    if supervised and not more and teacher is None:
        return speech, None
    transcribed = [own for own in speech if supervised and has_words(own)]
    others = [own for own in speech if not (supervised and has_words(own))] + more
    if not others:
        raise HarkenError(
            "teacher= labels untranscribed speech, and all of this has transcripts. Give more as "
            "input=RECORDINGS, or in Python as untranscribed=."
        )
    if not (teacher is None or isinstance(teacher, SpeechRecognizer)):
        teacher = load(teacher)
    return transcribed, Untranscribed([replace(own, text="") for own in others], teacher, test)


def is_adaptable_network(model: SpeechRecognizer) -> bool:
    return isinstance(model, CtcRecognizer) or is_whisper(model)


def _require_network(model: SpeechRecognizer, method: str) -> None:
    if not is_adaptable_network(model):
        raise HarkenError(
            "Adaptation needs Whisper, a CTC network, or a recogniser that harken trained. For any "
            "other, `harken tune` fits an enhancer."
        )
    if method not in _NETWORK_METHODS:
        raise unknown("method for a network", method, _NETWORK_METHODS)


def _refuse(options: list[str], kind: str) -> None:
    if options:
        raise HarkenError(f"Adapting {kind} has no use for {', '.join(options)}. Leave that out.")
