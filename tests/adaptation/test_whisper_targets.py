"""What Whisper is taught, checked without training it."""

import math
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import harken
from harken.adaptation.networks.batches import TrainingSet, validation_batches
from harken.adaptation.networks.labelling import Examples
from harken.adaptation.networks.token_targets import TokenTargets, token_loss
from harken.adaptation.networks.whisper_task import WhisperTask
from harken.data import CLEAN
from harken.runtime import Run


@pytest.fixture(scope="module")
def whisper(whisper_folder):
    return harken.load(whisper_folder, language="en")


def labelled(whisper, speech, as_written=False):
    examples = Examples(WhisperTask(whisper, as_written, "en"), Run())
    examples.label(speech)
    return examples


def text_of(examples, utterance):
    words = examples.targets[utterance.id].words
    return examples.task.text.decode(
        [n for w in words for n in [*w.tokens, w.mark] if n is not None]
    )


@pytest.fixture(scope="module")
def examples(whisper, sentences):
    return labelled(whisper, sentences[::10])


def test_the_loss_is_the_sum_written_out():
    logits, marks, end = torch.randn(4, 12, dtype=torch.float64, requires_grad=True), [1, 2], 7
    shares = torch.tensor([[0, 0], [0.3, 0.1], [0.2, 0.7], [0, 0]], dtype=torch.float64)
    targets = TokenTargets(torch.tensor([4, 5, 1, 8]), torch.tensor([4, 5, 0, 10]), shares)
    p = logits.softmax(1)
    no_mark = 1 - p[:, 1] - p[:, 2]
    expected = -(
        p[0, 4].log()
        + (0.3 * p[1, 1].log() + 0.1 * p[1, 2].log() + 0.6 * no_mark[1].log())
        + (p[1, 5] / no_mark[1]).log()
        + (0.2 * p[2, 1].log() + 0.7 * p[2, 2].log() + 0.1 * no_mark[2].log())
        + p[3, 8:11].sum().log()
    )
    assert_close(token_loss(logits, targets, marks, end), expected)
    assert torch.autograd.gradcheck(lambda x: token_loss(x, targets, marks, end), logits)


def test_capitals_get_whispers_case_and_punctuation_and_keep_their_words(
    whisper, examples, sentences
):
    styled = [text_of(examples, u) for u in sentences[::10]]
    assert [harken.data.word_keys(own) for own in styled] == [
        harken.data.word_keys(u.text) for u in sentences[::10]
    ]
    decoded = " ".join(whisper.transcribe(u.audio) for u in sentences[::10])
    for count in (
        lambda t: t.count(","),
        lambda t: t.count("."),
        lambda t: sum(map(str.isupper, t)),
    ):
        assert count(" ".join(styled)) == pytest.approx(count(decoded), rel=0.3)
        assert count(decoded) > 5


@pytest.mark.parametrize(
    ("text", "as_written"),
    [("THE SEA IS CALM", True), ("the Sea; it's [cough] calm!", False), ("海很平静。", False)],
)
def test_a_style_of_the_users_own_is_kept(whisper, sentences, text, as_written):
    utterance = replace(sentences[0], text=text)
    found = text_of(labelled(whisper, [utterance], as_written), utterance)
    assert found == " " * text.isascii() + text.replace("[cough] ", "")


def test_transcripts_of_other_clips_are_found_and_hard_speech_is_not(whisper, learners):
    speech = learners[::8]
    wrong = [replace(u, text=other.text) for u, other in pairwise(speech[:5])]
    dropped = labelled(whisper, given := wrong + speech[4:]).drop_unusable(given, True)
    assert {u.id for u, _ in dropped} == {u.id for u in wrong}


def test_every_window_obeys_the_rules_by_which_whisper_is_decoded(
    whisper, examples, sentences, monkeypatch
):
    text, kinds = whisper.text, set()
    first, none = text.vocabulary.first_timestamp, text.settings.no_timestamps_token_id
    # The original's probabilities play no part here, and take long.
    monkeypatch.setattr(WhisperTask, "_forward", lambda *_: torch.zeros(448, 1).expand(-1, first))
    batches = TrainingSet(examples, examples.of(sentences), CLEAN, [], 0, 1, seed=0)
    for step in range(60):
        (window,) = batches[step]
        start = window.tokens.index(text.settings.decoder_start_token_id)
        said, (low, high, *_) = window.tokens[start + 3 :], window.targets
        assert len(low) == len(window.tokens) - start <= 448
        assert low[-1] == text.end
        if low[0] == none - 1:
            assert said == [first]
            kinds.add("silence")
            continue
        following = torch.tensor([*window.tokens[start + 1 :], text.end])
        assert ((low <= following) & (following <= high) | (high < low)).all()
        times = [n - first for n in said if n >= first]
        kinds |= {"timed" if times else "plain"} | ({"prompt"} if start else set())
        if not times:
            assert said[0] == none
            continue
        seconds = sum(len(wave) / 16000 + 0.2 for wave in window.waves)
        assert said[0] == first
        assert times == sorted(times)
        assert times[-1] * 0.02 <= min(30, seconds)
        assert (seconds > 30.2) == (len(times) % 2 == 1)
        kinds |= {"cut off"} if len(times) % 2 else set()
    assert kinds == {"silence", "timed", "plain", "prompt", "cut off"}


def test_the_original_has_no_loss_on_general_speech(whisper, examples, sentences):
    wave = torch.tensor(sentences[0].audio.read(16000))
    window = examples.task.general([wave], np.random.default_rng(0))
    with torch.no_grad():
        total, count = examples.task.loss(whisper, window)
        other, _ = examples.task.loss(whisper, window._replace(waves=[wave.flip(0)]))
    assert count > 10
    assert math.isclose(total / count, 0, abs_tol=1e-3)
    assert other / count > 1


def test_punctuation_starts_with_no_gradient_and_words_do_not(whisper, examples, sentences):
    (window,) = islice(validation_batches(examples, sentences, CLEAN), 1)
    task = examples.task
    logits = task._forward(whisper, window).detach().requires_grad_()
    token_loss(logits, window.targets, task.marks, whisper.text.end).backward()
    of_marks = logits.grad[:, task.marks].abs().amax(1)
    free = window.targets.shares.sum(1) > 0
    assert free.sum() > 30
    assert of_marks[free].max() < 1e-4
    assert logits.grad[free].abs().max() > 0.3
