"""Recognising many utterances, as they are recognised in a test."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from harken.acoustic import AdaptationOptions, SatGmm
from harken.common.process_group import SINGLE_PROCESS
from harken.data import AudioBatches, Batch, Utterance, moments_of, signal_of, speaker_moments
from harken.data.pieces import PieceOf
from harken.frontends import find_speech
from harken.inference.program_calls import ProgramCalls
from harken.inference.segmentation import clips_and_recordings, stretches_of
from harken.inference.speaker_adaptation import adapt_to_features, features_of
from harken.recognizer import Program, Recognizer, SpeechRecognizer, require_own
from harken.recognizer.hypothesis import Hypothesis, joined_text, untimed
from harken.runtime import Run
from harken.runtime.loops import for_each, for_each_batch
from harken.runtime.progress import progress_bar


class OwnAdaptation(AdaptationOptions):
    """Options for the fMLLR of a speaker-adaptive model, which leave any other model unadapted."""


def recognize_all(
    recognizer: SpeechRecognizer,
    utterances: Sequence[Utterance],
    run: Run,
    adaptation: AdaptationOptions | None = None,
) -> dict[str, str]:
    """The words of each readable utterance by id, in the order given.

    A speaker-adaptive model, or any GMM if there is an `adaptation`, first adapts to each speaker
    on its own hypotheses.
    """
    decoded = decode_all(recognizer, utterances, run, adaptation, timed=False)
    return {name: joined_text(pieces) for name, pieces in decoded.items()}


def decode_all(
    recognizer: SpeechRecognizer,
    utterances: Sequence[Utterance],
    run: Run,
    adaptation: AdaptationOptions | None = None,
    timed: bool = True,
    strict: bool = False,
) -> dict[str, list[Hypothesis]]:
    """As `recognize_all`, piece by piece. Only if `timed` are the times of words sought.

    Where a program fails, the recording is named and left out, or if `strict` that is an error.
    """
    calls = ProgramCalls(recognizer, strict) if isinstance(recognizer, Program) else None
    adaptation = adaptation or OwnAdaptation()
    if adapts_itself(recognizer) or not isinstance(adaptation, OwnAdaptation):
        decode = partial(_adapted, require_own(recognizer, "Adaptation"), adaptation, timed)
    else:
        decode = partial(_unadapted, recognizer, calls, timed)
    clips, recordings = clips_and_recordings(recognizer, utterances, run)
    decoded = {name: [own] for name, own in decode(clips, run).items()}
    quiet = replace(run, processes=SINGLE_PROCESS, progress=False)
    for recording in run.processes.share(recordings):
        stretches = list(stretches_of(recognizer.to(run.device), recording))
        with progress_bar("Decoding", len(stretches), run.progress) as advance:
            for stretch in stretches:
                found = decode(stretch, quiet)
                if pieces := [found[own.id] for own in stretch if own.id in found]:
                    decoded.setdefault(recording.id, []).extend(pieces)
                advance("")
        del stretches  # before the next recording is read
    if calls:
        calls.report()
    everyone = dict(run.processes.gather(decoded.items()))
    return {u.id: everyone[u.id] for u in utterances if u.id in everyone}


def adapts_itself(recognizer: SpeechRecognizer) -> bool:
    return isinstance(recognizer, Recognizer) and isinstance(recognizer.acoustic, SatGmm)


def _unadapted(
    recognizer: SpeechRecognizer,
    calls: ProgramCalls | None,
    timed: bool,
    utterances: Sequence[Utterance],
    run: Run,
) -> dict[str, Hypothesis]:
    frontend, decoded = recognizer.frontend.to(run.device), dict[str, Hypothesis]()
    batches = AudioBatches(utterances, frontend.sample_rate).share(run.processes)
    speakers = speaker_moments(frontend, batches, run.processes)

    def recognize(batch: Batch) -> None:
        signal = signal_of(frontend, batch)._replace(moments=moments_of(batch.utterances, speakers))
        speech = batch.utterances
        if calls:
            texts = calls.texts(speech, signal)
            speech = [own for own in speech if own.id in texts]
            found = [Hypothesis(texts[own.id]) for own in speech]
        else:
            found = recognizer.detailed_hypotheses(signal, timed)
        for utterance, own in zip(speech, found, strict=True):
            decoded[utterance.id] = _placed(utterance, own, timed)

    for_each_batch(recognizer, batches, recognize, "Decoding", run)
    return decoded


def _adapted(
    recognizer: Recognizer,
    options: AdaptationOptions,
    timed: bool,
    utterances: Sequence[Utterance],
    run: Run,
) -> dict[str, Hypothesis]:
    by_speaker, decoded = defaultdict(list), dict[str, Hypothesis]()
    for utterance in utterances:
        by_speaker[utterance.talker].append(utterance)

    def recognize(own: list[Utterance]) -> None:
        features, by_id = features_of(recognizer, own), {u.id: u for u in own}
        adapted = adapt_to_features(recognizer, features, False, options)
        for batch in features:
            scored = adapted.score(batch.features, batch.lengths)
            found = adapted.decode_timed(*scored) if timed else untimed(adapted.decode(*scored))
            for name, said in zip(batch.ids, found, strict=True):
                decoded[name] = _placed(by_id[name], Hypothesis.of(said), timed)

    for_each(recognizer, run.processes.share(list(by_speaker.values())), recognize, "Decoding", run)
    return decoded


def _placed(utterance: Utterance, decoded: Hypothesis, timed: bool) -> Hypothesis:
    if not timed:
        return decoded
    audio, speech = utterance.audio, []
    if decoded.text and decoded.words is None:  # its only times are those of the speech
        speech = find_speech(audio)
    start, end = (speech[0][0], speech[-1][1]) if speech else (0.0, audio.seconds())
    decoded = replace(decoded, start=start, end=end)
    return decoded.within(audio.piece) if isinstance(audio, PieceOf) else decoded
