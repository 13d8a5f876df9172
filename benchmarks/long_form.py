"""Whisper on long talks, beside transformers' long-form decoding and faster-whisper."""

import time
from itertools import groupby

import numpy as np
import torch

import harken
from common.bench import Bench, parser
from common.cells import against, rate
from common.whisper import converted, whisper_option
from harken.data import Utterance, read_utterances, seeded
from harken.evaluation.results import outcomes_of

RATE, TALKS = 16000, 10
BEAM = 5


def talks_of(sentences, seed):
    """Turns of one to three sentences, at levels within 24 dB, with pauses of 0.2 to 8 s."""
    random, turns = seeded(seed, "talks"), []
    for _, own in groupby(sentences, key=lambda utterance: utterance.talker):
        left = list(own)
        while left:
            count = int(random.integers(1, 4))
            turns, left = [*turns, left[:count]], left[count:]
    talks = []
    for number, chosen in enumerate(
        np.array_split(random.permutation(len(turns)), min(TALKS, len(turns)))
    ):
        parts = []
        for turn in (turns[n] for n in chosen):
            gain = 10 ** (random.uniform(-24, 0) / 20)
            for sentence in turn:
                pause = np.zeros(round(RATE * np.exp(random.uniform(np.log(0.2), np.log(8)))))
                parts += [gain * sentence.audio.read(RATE), pause]
        wave = np.concatenate(parts)
        wave += 10 ** (-75 / 20) * random.normal(size=len(wave))  # a recording is never silent
        text = " ".join(sentence.text for n in chosen for sentence in turns[n])
        talks.append(Utterance(f"talk {number}", wave.astype(np.float32), text))
    return talks


def ours(name, beam):
    model = harken.load(name, language="en", beam=beam)
    return lambda wave: harken.inference.transcribe(model, [wave], progress=False).popitem()[1]


def by_transformers(name, beam):
    """With the thresholds and temperatures that its documentation gives."""
    import transformers as hf

    name = name.removeprefix("hf:")
    network = hf.WhisperForConditionalGeneration.from_pretrained(name, dtype=torch.float32)
    processor = hf.AutoProcessor.from_pretrained(name)
    rules = {"compression_ratio_threshold": 1.35, "logprob_threshold": -1.0}
    rules |= {"no_speech_threshold": 0.6, "temperature": (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)}

    def decode(wave):
        torch.manual_seed(0)
        whole = {"truncation": False, "padding": "longest"} if len(wave) > 30 * RATE else {}
        inputs = processor(
            wave, sampling_rate=RATE, return_tensors="pt", return_attention_mask=True, **whole
        )
        tokens = network.generate(
            **inputs, language="en", return_timestamps=True, num_beams=beam, **rules
        )
        return processor.batch_decode(tokens, skip_special_tokens=True)[0]

    return decode


def by_faster_whisper(folder, beam):
    from faster_whisper import WhisperModel

    network = WhisperModel(str(folder), compute_type="float32", cpu_threads=torch.get_num_threads())

    def decode(wave):
        return " ".join(own.text for own in network.transcribe(wave, "en", beam_size=beam)[0])

    return decode


def measure(make, talks):
    decode = make()
    decode(talks[0].audio.read(RATE)[: 5 * RATE])  # which compiles kernels
    started = time.perf_counter()
    texts = {talk.id: decode(talk.audio.read(RATE)) for talk in talks}
    return {"texts": texts, "seconds": time.perf_counter() - started}


def main(argv=None):
    options = whisper_option(parser(__file__, __doc__))
    options.add_argument("--part", default="dev", choices=["train", "dev", "test"])
    bench = Bench(options, argv, ["ctranslate2", "faster-whisper", "transformers"])
    name = bench.arguments.whisper
    talks = talks_of(read_utterances(bench.data.books / bench.arguments.part, True), 0)
    makers = {
        "harken": lambda beam: ours(name, beam),
        "transformers": lambda beam: by_transformers(name, beam),
        "faster-whisper": lambda beam: by_faster_whisper(converted(bench), beam),
    }
    scorer, rows = harken.load(name, language="en"), []
    for beam in (1, BEAM):
        found = {
            system: bench.timed(
                f"{system}, {beam}", lambda _, m=make, b=beam: measure(lambda: m(b), talks)
            )[1]
            for system, make in makers.items()
        }
        outcomes = {
            system: outcomes_of(scorer, talks, own["texts"]) for system, own in found.items()
        }
        rows += [
            {
                "decoder": system,
                "beam": beam,
                "WER": rate(outcomes[system]),
                "harken's difference from that": against(outcomes[system], outcomes["harken"])
                * (system != "harken"),
                "time against harken's": f"{own['seconds'] / found['harken']['seconds']:.2f}",
            }
            for system, own in found.items()
        ]
    bench.pages.table("long-form", rows, labels=2)


if __name__ == "__main__":
    main()
