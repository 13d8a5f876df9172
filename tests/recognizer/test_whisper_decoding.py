"""Whisper loses no speech and invents none."""

import json

import numpy as np
import pytest
import soundfile
import torch
import transformers as hf

import harken
from harken.data import AudioFile, Condition, Utterance, read_utterances
from harken.data.text.words import word_keys
from harken.inference import transcribe
from harken.recognizer.pretrained import whisper_checks as checks
from harken.recognizer.pretrained.whisper_search import Found, Vocabulary
from harken.recognizer.pretrained.whisper_steps import Steps
from harken.scoring import errors_of

RATE = 16000


@pytest.fixture(scope="module")
def whisper(whisper_folder):
    return harken.load(whisper_folder, language="en")


@pytest.fixture(scope="module")
def sentences(real_data):
    """Of under 6 s, each by another speaker."""
    found = read_utterances(real_data / "librispeech/dev", needs_text=True)
    return list({own.talker: own for own in found if own.audio.seconds() < 6}.values())


def joined(sentences, pause, gains=(1, 1, 1, 1)):
    quiet = np.zeros(round(pause * RATE))
    parts = [
        part
        for u, gain in zip(sentences, gains, strict=False)
        for part in (quiet, gain * u.audio.read(RATE))
    ]
    wave = np.concatenate([*parts, quiet])
    wave += 1e-4 * np.random.default_rng(0).normal(size=len(wave))
    return Utterance("all", wave.astype(np.float32), " ".join(own.text for own in sentences))


@pytest.mark.parametrize("prompt", ["", "Glossary: Hilda, Timaeus."])
def test_the_tokens_are_those_of_transformers(whisper_folder, sentences, prompt):
    network = hf.WhisperForConditionalGeneration.from_pretrained(whisper_folder)
    model = harken.load(whisper_folder, language="en", prompt=prompt)
    waves = [joined(sentences[:2], 0.3).audio.read(RATE), sentences[2].audio.read(RATE)]
    features = hf.WhisperFeatureExtractor()(waves, sampling_rate=RATE, return_tensors="pt")
    more = {"prompt_ids": model.text.tokenizer.get_prompt_ids(prompt, "pt")} if prompt else {}
    expected = network.generate(
        **features, language="en", return_timestamps=True, force_unique_generate_call=True, **more
    )
    with torch.no_grad():
        steps = Steps(network, network.get_encoder()(features.input_features)[0])
        found = model.text.generate(steps, ["en"] * 2, [30] * 2, [0] * 2)
    for own, theirs in zip(found, expected.tolist(), strict=True):
        start = theirs.index(model.text.task("en")[-1]) + 1
        assert own.tokens == [token for token in theirs[start:] if token != model.text.end]


@torch.no_grad()
def test_steps_in_bfloat16_give_the_probabilities_of_transformers(whisper, sentences):
    encoded = whisper._encode([torch.from_numpy(sentences[0].audio.read(RATE))], None)
    prompt, said = whisper.text.prompt(None), whisper.text.encode(sentences[0].text.lower())[:6]
    expected = whisper._logits(encoded, torch.tensor([prompt + said]))[len(prompt) - 1 :]
    with torch.autocast("cpu", torch.bfloat16):
        steps = Steps(whisper.text.in_type(torch.bfloat16), encoded)
        found = torch.cat([steps([own]) for own in (prompt, *([token] for token in said))])
    assert (found.softmax(1) - expected.softmax(1)).abs().max() < 0.05


@torch.no_grad()
def test_a_beam_finds_likelier_text_and_no_window_depends_on_its_batch(whisper, sentences):
    noisy = Condition("white", 0).apply(sentences[:3])
    encoded = whisper._encode([torch.from_numpy(own.audio.read(RATE)) for own in noisy], None)

    def decode(rows, beam=1, temperature=0):
        steps, count = Steps(whisper.network, encoded[rows]), len(rows)
        return whisper.text.generate(
            steps, ["en"] * count, [6] * count, [temperature] * count, beam
        )

    greedy, wide, sampled = (decode([0, 1, 2], *own) for own in ((1, 0), (4, 0), (1, 0.8)))
    means = [sum(own.log_probability for own in found) for found in (sampled, greedy, wide)]
    assert means[0] < means[1] < means[2]
    assert decode([1], beam=4)[0].tokens == wide[1].tokens
    assert decode([2], temperature=0.8)[0].tokens == sampled[2].tokens


@pytest.mark.parametrize(("pause", "gains"), [(0, (1, 1)), (4, (1, 1)), (6, (0.03, 1, 0.03, 1))])
def test_no_sentence_is_lost(whisper, sentences, pause, gains):
    talk = joined(sentences[: len(gains)], pause, gains)
    assert harken.evaluate(whisper, [talk]).errors.deletions <= 2


@pytest.mark.parametrize("limit", [12, 30])
def test_text_that_does_not_fit_the_token_limit_goes_on_in_another_window(
    whisper, sentences, monkeypatch, limit
):
    """As in Hindi or Georgian, which take several tokens for each letter."""
    monkeypatch.setattr(whisper.text, "most", limit)
    assert harken.evaluate(whisper, [joined(sentences[:3], 0.4)]).errors.deletions <= 3


def test_a_model_that_has_unlearned_timestamps_is_decoded_without(whisper, sentences):
    def never(_module, _inputs, logits):
        none = whisper.text.settings.no_timestamps_token_id
        logits[..., none] += 50
        logits[..., none + 1 :] = 1e3 * torch.rand_like(logits[..., none + 1 :]) - 1e3

    with whisper.network.proj_out.register_forward_hook(never):
        assert harken.evaluate(whisper, [joined(sentences[:2], 1)]).wer < 20


@pytest.mark.filterwarnings("ignore:.*resampled")
def test_noise_gives_no_words_and_a_lone_word_is_kept(whisper, real_data, an4):
    files = [
        next((real_data / "noise" / name / "test").iterdir()) for name in ("rain", "helicopter")
    ]
    noises = [AudioFile(path).read(RATE) for path in files]
    assert whisper.recognize([*noises, 0.1 * torch.randn(5 * RATE), np.zeros(800)]) == [""] * 4
    words = [own for own in an4.train if word_keys(own.text) in (["yes"], ["no"], ["stop"])][:4]
    assert all(transcribe(whisper, Condition("white", 10).apply(words)).values())


def test_a_loop_is_stopped_and_sampled_anew(whisper, sentences):
    """The first try is made to repeat one word."""
    word, rows = whisper.text.encode("no")[0], []

    def insist(_module, _inputs, logits):
        rows.append(len(logits))
        logits[..., word] += 1e4 * (max(rows) == 1 and len(rows) > 2)

    with whisper.network.proj_out.register_forward_hook(insist):
        text = whisper.transcribe(sentences[0].audio)
    assert errors_of(whisper, sentences[0].text, text).wer < 30
    assert rows.index(5) < 40


def test_cues_lie_where_the_speech_is(whisper, sentences):
    talk, (first, second) = joined(sentences[:2], 6), (own.audio.seconds() for own in sentences[:2])
    spans = [(6, 6 + first), (12 + first, 12 + first + second)]
    cues = json.loads(transcribe(whisper, [talk], format="json")["all"])["segments"]
    places = [[a - 0.1 <= cue["start"] < cue["end"] <= b + 0.1 for a, b in spans] for cue in cues]
    assert {own.index(True) for own in places} == {0, 1}


def test_a_prompt_from_the_command_line_sets_a_spelling(harken_cli, whisper_folder, real_data):
    speech = read_utterances(real_data / "librispeech/dev", needs_text=True)
    soundfile.write(
        "a.wav", next(u for u in speech if "MILES AWAY" in u.text.upper()).audio.read(RATE), RATE
    )
    command = ("transcribe", f"model={whisper_folder}", "input=a.wav", "language=en")
    assert "Phairview" not in harken_cli(*command, "beam=2").out
    assert "Phairview" in harken_cli(*command, "prompt=Phairview, Phairview's mill [a town].").out
    for mistake, message in (
        ("beam=0", "at least 1"),
        ("decoding.beam=5", "beam=N"),
        ("prompt=" + "word " * 300, "too long"),
        ("model=python:builtins:str beam=2", "Only Whisper"),
    ):
        arguments = mistake.split(" ") if "model" in mistake else [mistake]
        assert message in harken_cli(*command, *arguments, status=2).err


@pytest.mark.parametrize("seed", range(5))
def test_whatever_the_tokens_only_shorter_windows_are_decoded_again(seed):
    random, vocabulary = np.random.default_rng(seed), Vocabulary(10, 20, (), ())
    for _ in range(400):
        seconds = random.uniform(0.01, 30)
        times = iter(np.sort(random.integers(20, 1521, 12)).tolist())
        tokens = [next(times) if random.random() < 0.5 else 1 for _ in range(random.integers(12))]
        speech = np.sort(random.uniform(0, seconds, 2 * random.integers(4))).reshape(-1, 2).tolist()
        reading = checks.read(
            Found(tokens, -0.5, random.random() < 0.5), vocabulary, seconds, speech
        )
        assert all(0 <= a < b <= seconds and b - a < seconds - 0.01 for a, b in reading.again)
