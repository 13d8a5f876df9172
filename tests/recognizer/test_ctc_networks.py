"""The real classes of transformers and torchaudio, at a tiny size."""

from dataclasses import replace

import pytest
import torch
import torchaudio
import transformers as hf
from torch.testing import assert_close

import harken
from harken.data import Condition, Utterance, read_batch
from harken.tuning.fresh.batches import TrainingBatch
from harken.tuning.fresh.losses import TuningLoss
from harken.tuning.options import TuningOptions
from harken.tuning.plan import Plan
from support.networks import save_ctc_network


@pytest.mark.parametrize("kind", ["Wav2Vec2", "Hubert", "WavLM"])
def test_scores_words_and_loss_are_those_of_transformers_in_any_batch(kind, digits, tmp_path):
    network, processor = save_ctc_network(kind, tmp_path)
    recognizer, (speech, wave, lengths) = harken.load(tmp_path), read_batch(digits.test[:2], 16000)
    scores, frames = recognizer(wave, lengths)
    heard, total = recognizer.recognize(wave, lengths), 0
    for row, utterance in enumerate(speech):
        given = processor(
            utterance.audio.read(16000),
            text=utterance.text.upper(),
            sampling_rate=16000,
            return_tensors="pt",
        )
        expected = network(**given)
        assert_close(
            scores[row, : frames[row]], expected.logits[0].log_softmax(-1), atol=1e-4, rtol=0
        )
        text = processor.decode(expected.logits[0].argmax(-1))
        for special in ("<s>", "</s>", "<unk>"):
            text = text.replace(special, "")
        assert heard[row].split() == text.split()
        total += expected.loss * given["labels"].numel()
    assert_close(recognizer.loss(wave, lengths, [u.text for u in speech]), total / frames.sum())


def test_tuning_lowers_a_trained_networks_errors_in_noise(digits, tmp_path):
    """Its words are single letters. So small a network knows only the speech that it has heard."""
    names = sorted({word for utterance in digits.train for word in utterance.text.split()})
    letter = dict(zip(names, "ABCDEFGHINR", strict=False))
    speech = [replace(u, text=" ".join(map(letter.get, u.text.split()))) for u in digits.train[:32]]
    save_ctc_network("Wav2Vec2", tmp_path / "network", speech, steps=400)
    plain, noisy = harken.load(tmp_path / "network"), Condition("white", snr=5)
    odd, short = (
        Utterance("odd", speech[0].audio, "1 2 3"),
        {"rounds": 1, "steps": 20, "held_out": 0},
    )
    with pytest.warns(harken.HarkenWarning, match="cannot spell 1 transcript"):
        harken.tune(plain, [odd, *speech], condition=noisy, out=tmp_path / "tuned", **short)
    before, after = (harken.evaluate(own, speech, noisy).wer for own in (plain, tmp_path / "tuned"))
    assert harken.evaluate(plain, speech).wer < 30
    assert after < 0.8 * before


def test_tunings_loss_in_bfloat16_has_the_gradient_of_float32(digits, tmp_path, monkeypatch):
    save_ctc_network("Wav2Vec2", tmp_path)
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: True, raising=False)
    model, (speech, wave, _) = harken.load(tmp_path), read_batch(digits.test[:2], 16000)
    wave = torch.nn.functional.pad(wave, (0, -wave.shape[1] % 8000)).requires_grad_()
    types, gradients = [], []
    model.network.network.lm_head.register_forward_hook(lambda *own: types.append(own[2].dtype))
    for model.half_precision_decoding in (False, True):
        audio = model.frontend.signal(wave)
        targets = model.targets(audio, [u.text for u in speech])
        loss, _ = model.target_loss(audio, targets, model.objective())
        gradients.append(torch.autograd.grad(loss, wave)[0].flatten())
    assert types == [torch.float32] * 4 + [torch.bfloat16] * 4
    assert torch.cosine_similarity(*gradients, dim=0) > 0.99
    model.recognize(wave.detach())
    assert types[-1] == torch.float32


def test_ctc_targets_without_the_network_give_the_same_loss(digits, tmp_path):
    save_ctc_network("Wav2Vec2", tmp_path)
    model, (speech, wave, lengths) = harken.load(tmp_path), read_batch(digits.test[:3], 16000)
    audio, objective = model.frontend.signal(wave, lengths), model.objective()
    texts, calls = [speech[0].text, "SEVEN " * 200, speech[2].text], []
    model.targets_for(objective, audio, texts)
    model.network.network.lm_head.register_forward_hook(lambda *_: calls.append(1))
    quick = model.targets_for(objective, audio, texts)
    assert not calls
    assert quick.alignment.usable.tolist() == [True, False, True]
    (loss, frames), (expected, all_frames) = (
        model.target_loss(audio, own, objective) for own in (quick, model.targets(audio, texts))
    )
    assert loss == expected
    assert 0 <= all_frames - frames <= 2
    for other, given in ((model.objective("likelihood"), texts), (objective, ["", *texts[1:]])):
        states = model.targets_for(other, audio, given).alignment.states
        assert torch.equal(states, model.targets(audio, given).alignment.states)


def test_a_network_without_its_last_layer_is_refused(tmp_path):
    network, _ = save_ctc_network("Wav2Vec2", tmp_path)
    network.wav2vec2.save_pretrained(tmp_path)
    with pytest.raises(harken.HarkenError, match="lacks the weights lm_head"):
        harken.load(tmp_path)
    hf.BertConfig().save_pretrained(tmp_path)
    with pytest.raises(harken.HarkenError, match="is a bert model"):
        harken.load(tmp_path)


def test_a_torchaudio_bundle_hears_long_audio_in_pieces_and_passes_gradients(monkeypatch, tmp_path):
    bundle = torchaudio.pipelines.WAV2VEC2_ASR_BASE_960H
    small = {
        "extractor_conv_layer_config": [(8, 400, 320)],
        "encoder_embed_dim": 16,
        "encoder_num_layers": 1,
    }
    small |= {"encoder_num_heads": 2, "encoder_ff_interm_features": 16}
    monkeypatch.setattr(bundle, "_params", bundle._params | small)
    network = torchaudio.models.wav2vec2_model(**bundle._params).eval()
    monkeypatch.setattr(type(bundle), "_get_state_dict", lambda *_: network.state_dict())
    recognizer, wave = harken.load("torchaudio:WAV2VEC2_ASR_BASE_960H"), torch.randn(1, 8000)
    assert_close(recognizer(wave)[0], network(wave)[0].log_softmax(-1))
    recognizer.frontend.set_enhancement("mask")
    recognizer.loss(wave, None, ["Oh, no"]).backward()
    assert recognizer.frontend.enhancers["mask"].network.last.weight.grad.any()
    recognizer.save(tmp_path)
    seen, again = [], harken.load(tmp_path)
    again.network.network.register_forward_pre_hook(lambda _, given: seen.append(given[0].shape[1]))
    again.transcribe(torch.randn(16000 * 70))
    assert (sum(seen), max(seen) <= 16000 * 30) == (16000 * 70, True)
    with pytest.raises(harken.HarkenError, match="Did you mean 'WAV2VEC2_ASR_BASE_960H'"):
        harken.load("torchaudio:WAV2VEC2_ASR_BASE_960")


def test_tuning_gives_the_network_few_lengths_without_bfloat16_too(digits, tmp_path, monkeypatch):
    save_ctc_network("Wav2Vec2", tmp_path)
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False, raising=False)
    model, lengths = harken.load(tmp_path), []
    model.network.network.register_forward_pre_hook(
        lambda _, given: lengths.append(given[0].shape[1]) if given[0].requires_grad else None
    )
    harken.tune(model, digits.test[:6], condition=Condition("white"), rounds=1, steps=2, held_out=0)
    assert lengths
    assert not any(length % 8000 for length in lengths)


def test_the_signal_loss_hears_the_phase_only_for_such_a_network(recognizer, digits, tmp_path):
    save_ctc_network("Wav2Vec2", tmp_path)

    def loss_of_inverted_audio(model):
        plan = Plan("fresh noise", model, model, [], "signal", TuningOptions())
        audio = model.frontend.signal([digits.test[0].audio.read(16000)])
        batch = TrainingBatch(audio, audio.with_audio(-audio.values), None)
        # What is wanted holds a little of the noisy audio, so it is slightly weaker.
        return float(TuningLoss(plan)(model, batch)[0])

    assert loss_of_inverted_audio(recognizer) < 1e-3
    assert loss_of_inverted_audio(harken.load(tmp_path)) > 0.5
