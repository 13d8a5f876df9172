"""What enhanced audio does to PocketSphinx's English model, with AN4's words all equally likely."""

from functools import partial

import numpy as np
import torch
from pocketsphinx import Decoder

import harken
from common.bench import Bench, parser
from harken.scoring import total_errors
from harken.search import LanguageModel, format_arpa
from harken.tuning import with_enhancement

SYSTEMS = {
    "as it is": lambda _bench, plain: plain,
    "log_mmse, static": lambda _bench, plain: with_enhancement(plain, "log_mmse"),
    "best, tuned": lambda bench, _plain: harken.load(bench.with_tuned_best("gmm_mono")),
}


def write_vocabulary(lexicon, folder):
    english = Decoder(lm=None, loglevel="FATAL")
    phones = {word: english.lookup_word(word) for word in lexicon.pronunciations}
    words = [word for word in phones if phones[word]]
    (folder / "words.dic").write_text("".join(f"{word} {phones[word]}\n" for word in words))
    unigram = LanguageModel.estimate([" ".join(words)], order=1)
    (folder / "words.arpa").write_text(format_arpa(unigram))


@torch.no_grad()
def wer(decoder, frontend, utterances):
    hypotheses = []
    for utterance in utterances:
        (wave,) = frontend.enhance_audio(
            torch.from_numpy(utterance.audio.read(16000))[None]
        ).numpy()
        decoder.start_utt()
        decoder.process_raw((32767 * wave.clip(-1, 1)).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        hypotheses.append(decoder.hyp().hypstr if decoder.hyp() else "")
    return total_errors([utterance.text for utterance in utterances], hypotheses).wer


def measure(bench, name):
    """On every other utterance, because PocketSphinx is slow in noise."""
    plain = harken.load(bench.trained("gmm_mono"))
    words = bench.folder("vocabulary", partial(write_vocabulary, plain.lexicon))
    # A decoder carries its estimates over, so a shared one would tie a row to those before it.
    decoder = Decoder(lm=str(words / "words.arpa"), dict=str(words / "words.dic"), loglevel="FATAL")
    speech = bench.data.mixed_test_set(10, 1)[::2]
    return {"WER": wer(decoder, SYSTEMS[name](bench, plain).frontend, speech)}


def main(argv=None):
    bench = Bench(parser(__file__, __doc__, SYSTEMS), argv, ["pocketsphinx"])
    rows = [{"audio": n} | bench.row(n, partial(measure, bench, n)) for n in bench.arguments.only]
    bench.pages.table("pocketsphinx", rows)


if __name__ == "__main__":
    main()
