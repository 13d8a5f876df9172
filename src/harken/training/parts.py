"""The front-end of a recogniser that is about to be trained."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from statistics import median_high
from typing import Any

from harken.coding import CODEC_RATE
from harken.data import AudioBatches, Utterance, sample_utterances
from harken.enhance import Enhancement
from harken.errors import HarkenError
from harken.frontends import GSM_FRONTENDS, Frontend, FrontendOptions, FrontendSpec, make_frontend

_CLEAN_UTTERANCES = 200


def frontend_for(
    given: FrontendSpec, enhance: Enhancement, speech: Sequence[Utterance], coded: bool
) -> Frontend:
    """Unless it says otherwise, one not built yet skips pauses and takes the speech's rate."""
    if isinstance(given, Frontend):
        frontend = copy.deepcopy(given)
        if enhance is not None:
            frontend.set_enhancement(enhance)
        return frontend
    options: dict[str, Any] = {"name": given} if isinstance(given, str) else dict(given)
    if not options.get("sample_rate"):
        coded = coded or options.get("name") in GSM_FRONTENDS
        options["sample_rate"] = CODEC_RATE if coded else _sample_rate(speech)
    if options.get("skip_pauses") is None:  # a codec's parameters need not tell the loudness
        options["skip_pauses"] = options.get("name") not in GSM_FRONTENDS
    if enhance is not None:
        options["enhance"] = enhance
    return make_frontend(**options)


def learn_clean_speech(frontend: Frontend, speech: Sequence[Utterance], seed: int) -> None:
    if not frontend.clean_speech.learned:
        sample = sample_utterances(speech, _CLEAN_UTTERANCES, seed)
        frontend.learn_clean_speech(b[1:] for b in AudioBatches(sample, frontend.sample_rate))


def _sample_rate(utterances: Sequence[Utterance]) -> int:
    """The usual rate, unless the audio has less to offer."""
    rates = []
    for utterance in utterances[:: max(1, len(utterances) // 50)]:
        with suppress(HarkenError):  # reported when the file is read
            rates.append(utterance.audio.native_rate())
    return min(FrontendOptions.sample_rate, median_high(rates or [FrontendOptions.sample_rate]))
