"""`harken.train`: from a corpus to a recogniser."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from harken.acoustic import GMM_TRAINERS
from harken.acoustic.network_options import NetworkOptions
from harken.common.files import PathLike, user_path
from harken.common.options import checked
from harken.common.output_record import noted_in_record
from harken.common.startup import collector_paused
from harken.data import (
    CLEAN,
    Condition,
    Corpus,
    Row,
    Speech,
    Utterance,
    require_distinct_ids,
    utterances_of,
    write_csv,
)
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.frontends import Frontend, FrontendSpec
from harken.inference import Selection
from harken.recognizer import Decoding, Recognizer, decoding_changes
from harken.runtime import (
    Device,
    Run,
    running,
    write_once,
    writing_model,
    writing_to,
)
from harken.runtime.announcements import amount_of, announce, counted, size_of
from harken.runtime.checkpoints import identity
from harken.runtime.identities import job_identity
from harken.search import DecodingOptions, LanguageModel, Lexicon
from harken.search.alignable import without_too_long
from harken.training.acoustic_models import (
    SUITED_DECODING,
    AcousticChoice,
    AcousticOptions,
    AcousticSpec,
    choose_acoustic,
    name_of,
)
from harken.training.decoding_weights import choose_weights
from harken.training.gmm import Groups, train_gmm
from harken.training.journal import journal_in, remove_checkpoints
from harken.training.multicondition import Multicondition
from harken.training.parts import frontend_for, learn_clean_speech
from harken.training.words import Words


@dataclass(frozen=True)
class Trained:
    recognizer: Recognizer
    history: list[Row]  # a row for each pass or epoch
    decoding_trials: list[Row] = field(default_factory=list)  # with `choose_decoding`

    def save(self, folder: PathLike) -> None:
        """The model and its history, in place of any checkpoints."""
        self.recognizer.save(folder := user_path(folder))
        with noted_in_record(folder):
            write_csv(folder / "training.csv", self.history)
            if self.decoding_trials:
                write_csv(folder / "decoding.csv", self.decoding_trials)
        remove_checkpoints(folder)


def train(
    corpus: Speech,
    frontend: FrontendSpec = "mfcc",
    acoustic: AcousticSpec = "gmm_mono",
    condition: Condition | None = None,
    *,
    enhance: Enhancement = None,
    multicondition: Multicondition | None = None,
    decoding: Decoding = None,
    choose_decoding: bool = False,
    lm_order: int = 2,
    lm_text: PathLike | None = None,
    select: Selection | None = None,
    out: PathLike | None = None,
    checkpoints: PathLike | None = None,
    seed: int = 0,
    device: Device = "auto",
    progress: bool = True,
    max_minutes: float | None = None,
    overwrite: bool = False,
) -> Trained:
    """Train a recogniser, as `harken train` does.

    Args:
        corpus: A `Corpus`, or transcribed utterances, or the path of their list or folder.
        frontend: A name, the arguments of `make_frontend` as a mapping, or a front-end, which is
            copied. The first two get a sample rate of 16 kHz, or the audio's own if that is lower.
        acoustic: "gmm_mono", "gmm_tri", "gmm_sat", "hybrid" or "ctc". Or else that model's options:
            `GmmOptions`, `TriphoneOptions`, `SatOptions`, `HybridOptions` or `CtcOptions`.
            Or a plug-in's name, or a mapping of any model's `name` and options.
        condition: Noise, a room or a codec to train in.
        enhance: Enhancers for the front-end. A network learns their values as it trains.
        multicondition: How the condition varies between utterances.
        decoding: Changes to the decoding options that suit the acoustic model.
        choose_decoding: Whether to go on from those, and choose the language model's weight and
            the word penalty on the corpus's reserved speakers.
        lm_order: Of the language model that is estimated when the corpus has none.
        lm_text: A file of more sentences for that model, one on each line.
        select: For a GMM, front-end options to choose for each speaker before training again.
        out: A folder for the model. It holds a checkpoint meanwhile, which the same call resumes.
        checkpoints: Another folder for the checkpoint, where it also stays afterwards.
        seed: The same seed gives the same model.
        device: "cpu", "cuda", "cuda:N", or "auto" for a GPU where there is one.
        progress: Whether to print the plan, and then the progress.
        max_minutes: A time budget for a network, which then trains for fewer epochs.
        overwrite: Whether to replace files in `out` that harken did not write, or that were edited
            since. Without it, they stop the job before it starts.

    Returns:
        The `recognizer`, on the CPU, and the `history` of its passes or epochs.

    >>> from harken.acoustic import GmmOptions
    >>> from harken.data import synthetic_digits
    >>> corpus = synthetic_digits(train_voices=4, test_voices=1)
    >>> recognizer = train(corpus, acoustic=GmmOptions(gaussians=80)).recognizer
    >>> recognizer.transcribe(corpus.train[0].audio) == corpus.train[0].text
    True
    """
    options = (choice := choose_acoustic(acoustic)).options
    search = DecodingOptions.parse(SUITED_DECODING[choice.training] | decoding_changes(decoding))
    if select and isinstance(options, NetworkOptions):
        raise HarkenError("select.grid in training needs a GMM. Use it in `harken evaluate`.")
    if max_minutes is not None and not isinstance(options, NetworkOptions):
        raise HarkenError(
            "max_minutes needs a network. A GMM takes less time with fewer acoustic.passes."
        )
    clean = utterances_of(corpus, "train", needs_text=True)
    require_distinct_ids(clean)
    corpus = corpus if isinstance(corpus, Corpus) else Corpus(clean, [])
    if checked("choose_decoding", choose_decoding, bool) and not corpus.reserved:
        raise HarkenError(
            "choose_decoding needs speakers that are kept from training. Set data.reserved=0.15."
        )
    condition, variety = (condition or CLEAN).among(clean), multicondition or Multicondition()
    folder = next((user_path(own) for own in (checkpoints, out) if own is not None), None)
    with (
        writing_model(out, overwrite),
        writing_to(checkpoints),
        running(seed, device, progress, max_minutes) as run,
    ):
        known = Words(corpus, checked("lm_order", lm_order, int, 1, 9), lm_text)
        words = known.lexicon, known.model
        if choice.training != "ctc":  # whose graphs are far smaller
            clean = without_too_long(clean, words[0])
        speech, corrupt = variety.speech(clean, condition), variety.corruption(condition)
        chain = frontend_for(frontend, enhance, clean, coded=bool(condition.codec))
        _announce(choice, chain, speech, condition, corpus.reserved if choose_decoding else (), run)
        settings = (options, select, variety, run.seed, words[0].as_text())
        digest = job_identity(clean, condition, [chain], *settings) if folder else ""
        learn_clean_speech(chain, clean, run.seed)
        if isinstance(options, NetworkOptions):
            with collector_paused():  # Lightning is slow to import, and GMMs need none of it
                from harken.training.networks.fitting import fit_network
            digest = identity(digest, run.processes.size, *[choice.name] * bool(choice.network))
            own_run = run.with_share_of_time(0.8) if choose_decoding else run
            trained = Trained(
                *fit_network(
                    chain, words, speech, corrupt, options, folder, digest, own_run, choice.network
                )
            )
            trained.recognizer.decoding = search
        else:
            speech = corrupt(speech, 0) if corrupt else speech
            trained = _GmmJob(chain, words, options, search, folder, digest, run).fit(
                speech, select
            )
        if choose_decoding:
            reserved = variety.speech(corpus.reserved, condition)
            reserved = corrupt(reserved, 0) if corrupt else reserved
            trained.recognizer.decoding, trials = choose_weights(trained.recognizer, reserved, run)
            trained = replace(trained, decoding_trials=trials)
        trained.recognizer.cpu()
        write_once(out, trained.save)
        write_once(out, partial(known.guesser.write, known.unknown))
    return trained


def _announce(
    choice: AcousticChoice,
    frontend: Frontend,
    speech: Sequence[Utterance],
    condition: Condition,
    reserved: Sequence[Utterance],
    run: Run,
) -> None:
    if not run.progress:
        return
    options, learns = (
        choice.options,
        f"the acoustic model {choice.name}, on {frontend.name} features",
    )
    if isinstance(options, NetworkOptions):
        steps = f"{counted(options.epochs, 'epoch')} in batches of {options.batch_seconds:g} s"
        steps = f"a GMM for alignments, then {steps}" if choice.training == "hybrid" else steps
        if options.frontend_learning_rate and (parameters := list(frontend.parameters())):
            learns += f", and the front-end ({size_of(parameters)})"
    else:
        steps = "passes of expectation-maximisation (EM) over all the speech"
    checked_on = f"decoding weights are chosen on {amount_of(reserved)}" if reserved else ""
    rows = {
        "Learns": learns,
        "Speech": f"{amount_of(speech)}, {condition}",
        "Validation": checked_on or "none. `harken evaluate` measures the result",
        "Steps": steps,
    }
    announce("training a recogniser", rows, run)


@dataclass(frozen=True)
class _GmmJob:
    frontend: Frontend
    words: tuple[Lexicon, LanguageModel]
    options: AcousticOptions
    decoding: DecodingOptions
    out: Path | None
    digest: str
    run: Run

    def fit(self, speech: Sequence[Utterance], select: Selection | None) -> Trained:
        trained = self._stage("first", [(self.frontend, speech)])
        if select is None:
            return trained
        searched, choices = select.run(trained.recognizer, speech, self.run, supervised=True)
        variants = enumerate(searched.frontends[1:])
        groups = [(v, [u for u in speech if choices.get(u.id) == i]) for i, v in variants]
        return self._stage("selected", groups)

    def _stage(self, name: str, groups: Groups) -> Trained:
        trainer = GMM_TRAINERS[name_of(self.options)](
            self.words[0], self.options, self.frontend.statics
        )
        train_gmm(trainer, groups, self.run, journal_in(self.out, name, self.digest, self.run))
        parts = (self.frontend.cpu(), trainer.scorer, trainer.hmm, *self.words, self.decoding)
        return Trained(Recognizer(*parts).eval(), list(trainer.history))
