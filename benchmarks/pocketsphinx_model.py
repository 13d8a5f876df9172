"""What enhanced audio does to PocketSphinx's English model, with AN4's words all equally likely."""

from functools import partial

import numpy as np
import torch
from pocketsphinx import Decoder

import harken
from common import Bench, parser
from harken.reporting.tables import print_table
from harken.scoring import total_errors
from harken.search import LanguageModel, format_arpa
from harken.tuning import with_enhancement

options = parser(__doc__)
options.add_argument("--only", nargs="+", default=["as it is", "log_mmse, static", "best, tuned"])
arguments = options.parse_args()
bench = Bench(arguments)
plain = bench.model("gmm_mono")
english = Decoder(lm=None, loglevel="FATAL")
phones = {word: english.lookup_word(word) for word in plain.lexicon.pronunciations}
words = [word for word in phones if phones[word]]
dictionary, unigram = bench.out / "sphinx.dic", bench.out / "sphinx.arpa"
dictionary.write_text("".join(f"{word} {phones[word]}\n" for word in words))
unigram.write_text(format_arpa(LanguageModel.estimate([" ".join(words)], order=1)))
decoder = Decoder(lm=str(unigram), dict=str(dictionary), loglevel="FATAL")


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


def measure(name):
    """On every other utterance, because PocketSphinx is slow in noise."""
    return {"WER": wer(systems[name]().frontend, bench.mixed_test_set(10, 1)[::2])}


def tuned():
    options = (f"model={bench.out / 'gmm_mono'}", bench.all_noises(), "enhance=best")
    return harken.load(bench.run("tune", "best for all noises", *options))


systems = {
    "as it is": lambda: plain,
    "log_mmse, static": partial(with_enhancement, plain, "log_mmse"),
    "best, tuned": tuned,
}
print_table([{"audio": n} | bench.row(f"sphinx, {n}", partial(measure, n)) for n in arguments.only])
