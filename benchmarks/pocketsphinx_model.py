"""What enhanced audio does to PocketSphinx's English model, on a loop of AN4's words."""

from functools import partial

import numpy as np
import torch
from pocketsphinx import Decoder

import harken
from common import Bench, parser
from harken.experiments.tables import print_table
from harken.scoring import total_errors
from harken.tuning import with_enhancement

bench = Bench(parser(__doc__).parse_args())
plain = bench.model("gmm_mono")
decoder = Decoder(lm=None, loglevel="FATAL")
words = [word for word in plain.lexicon.pronunciations if decoder.lookup_word(word)]
decoder.add_jsgf_string("an4", f"#JSGF V1.0; grammar an4; public <s> = ({' | '.join(words)})+;")
decoder.activate_search("an4")


@torch.no_grad()
def wer(frontend, utterances):
    heard = []
    for utterance in utterances:
        wave = frontend.enhance_audio(torch.from_numpy(utterance.audio.read(16000))[None])[
            0
        ].numpy()
        decoder.start_utt()
        decoder.process_raw((32767 * wave.clip(-1, 1)).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        heard.append(decoder.hyp().hypstr if decoder.hyp() else "")
    return total_errors([utterance.text for utterance in utterances], heard).wer


def measure(make):
    frontend = make().frontend
    return {
        "clean": wer(frontend, bench.test_set()),
        "noisy": wer(frontend, bench.mixed_test_set(10, 1)),
    }


def tuned(enhance):
    options = (f"model={bench.out / 'gmm_mono'}", bench.all_noises(), f"enhance={enhance}")
    return harken.load(bench.run("tune", f"{enhance} for all noises", *options))


systems = {
    "as it is": lambda: plain,
    "log_mmse, static": partial(with_enhancement, plain, "log_mmse"),
    "best, tuned": partial(tuned, "best"),
}
print_table(
    [
        {"audio": name} | bench.row(f"sphinx, {name}", partial(measure, make))
        for name, make in systems.items()
    ]
)
