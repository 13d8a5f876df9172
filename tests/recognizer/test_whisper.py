import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
import transformers as hf
from torch.testing import assert_close

import harken
from harken import functional as F
from harken.cli.main import main
from harken.data import Condition, Utterance, read_utterances
from harken.frontends import run_stages
from harken.recognizer.pretrained.attention import attention
from harken.recognizer.pretrained.precision import Halved, in_half_precision
from harken.recognizer.pretrained.repetition import loop_start
from harken.scoring import count_errors
from support.commands import results
from support.networks import save_multilingual_whisper


@pytest.fixture(scope="module")
def whisper(whisper_folder):
    return harken.load(whisper_folder, language="en")


@pytest.fixture(scope="module")
def sentences(real_data):
    return read_utterances(real_data / "librispeech/dev", needs_text=True)[::12]


def features_by_transformers(samples, bands=80):
    extractor = hf.WhisperFeatureExtractor(bands)
    return extractor(samples, sampling_rate=16000, return_tensors="pt").input_features


@pytest.mark.parametrize("bands", [80, 128])
def test_the_preset_is_transformers_log_mel(backend, an4, bands):
    samples = an4.train[0].audio.read(16000)
    found, _ = harken.make_frontend("whisper", n_mels=bands)(
        [np.pad(samples, (0, 480_000 - len(samples)))]
    )
    assert_close(found[:, :-1].mT, features_by_transformers(samples, bands), atol=2e-4, rtol=0)


def test_the_loss_is_that_of_transformers(whisper, whisper_folder, sentences):
    network = hf.WhisperForConditionalGeneration.from_pretrained(whisper_folder)
    tokenizer = hf.AutoTokenizer.from_pretrained(whisper_folder, language="en", task="transcribe")
    wave, text = sentences[0].audio.read(16000), sentences[0].text.capitalize()
    labels = torch.tensor([tokenizer.encode(" " + text)])
    logits = network(features_by_transformers(wave), decoder_input_ids=labels[:, :-1]).logits[0]
    wanted = torch.nn.functional.cross_entropy(logits[3:], labels[0, 4:])
    assert_close(whisper.loss([wave], None, [text]), wanted, atol=1e-3, rtol=0)


def test_long_audio_loses_no_words(whisper, sentences):
    wave = np.concatenate([u.audio.read(16000) for u in sentences[:6]])
    assert len(wave) > 35 * 16000
    said = " ".join(u.text for u in sentences[:6])
    assert harken.evaluate(whisper, [Utterance("all", wave, said)]).wer < 12


def test_numerals_case_and_punctuation_are_no_errors_unless_the_user_says_so(
    whisper, whisper_folder
):
    said, heard = "MISTER SMITH PAID TWENTY FIVE DOLLARS", "Mr. Smith paid $25."
    plain = harken.load(whisper_folder, text_rules="plain")
    assert count_errors(*map(whisper.normalize_text, (said, heard))).errors == 0
    assert count_errors(*map(plain.normalize_text, (said, heard))).errors == 4


@pytest.mark.parametrize(
    ("tokens", "kept"),
    [
        ([9, 8, *[1, 2, 3] * 10], 5),
        ([7] * 30, 1),
        ([5, *[1] * 12], None),
        ([*range(20)] * 2, None),
        ([*range(20)] * 3, 20),
    ],
)
def test_a_loop_is_cut_back_to_its_first_turn(tokens, kept):
    assert loop_start(tokens) == kept


def test_a_multilingual_model_in_half_precision_with_128_bands(whisper_folder, sentences, tmp_path):
    network, _ = save_multilingual_whisper(tmp_path, whisper_folder)
    samples = sentences[0].audio.read(16000)[:1600]
    for language in ("en", "german", None):
        model = harken.load(tmp_path, language=language)
        (targets,) = model.targets(model.frontend.signal([samples]), [""])
        tokens = network.generate(
            features_by_transformers(samples, 128),
            language=language,
            task="transcribe",
            max_new_tokens=4,
        )
        assert targets.tokens[0, 4] == tokens[0, 0]
    assert harken.load(tmp_path, language="de").text_rules == "basic"
    with pytest.raises(harken.HarkenError, match="Unknown language"):
        harken.load(tmp_path, language="fi")
    network.generation_config.is_multilingual = False
    network.save_pretrained(tmp_path)
    with pytest.raises(harken.HarkenError, match="needs a multilingual"):
        harken.load(tmp_path, language="de")


def test_a_checkpoint_without_generation_settings(whisper, whisper_folder, sentences, tmp_path):
    bare = shutil.copytree(
        whisper_folder, tmp_path / "w", ignore=shutil.ignore_patterns("ct2", "generation*")
    )
    assert harken.load(bare).transcribe(sentences[0].audio) == whisper.transcribe(
        sentences[0].audio
    )


def test_the_targets_cost_nothing_on_their_own_audio_and_more_in_noise(whisper, sentences):
    clean = whisper.frontend.signal([u.audio.read(16000) for u in sentences[:2]])
    lesson = whisper.targets(clean, ["", ""])
    said = whisper.normalize_text(" ".join(u.text for u in sentences[:2]))
    heard = " ".join(whisper.text.decode(own.tokens[0]) for own in lesson)
    assert count_errors(said, whisper.normalize_text(heard)).wer < 15
    noisy = clean.with_values(clean.values + 0.1 * torch.randn_like(clean.values))
    losses = [
        whisper.target_loss(run_stages([], own), lesson, whisper.objective())
        for own in (clean, noisy)
    ]
    assert losses[0][0] / losses[0][1] < 0.01 < 0.1 < losses[1][0] / losses[1][1]


def test_the_loss_is_the_states_distance_and_the_tokens_divergence(whisper, sentences):
    clean = whisper.frontend.signal([sentences[0].audio.read(16000)])
    (targets,) = whisper.targets(clean, [sentences[0].text])
    noisy = clean.with_values(clean.values + 0.05 * torch.randn_like(clean.values))
    seen, objective = [], whisper.objective()
    objective.register_forward_hook(lambda _, given, distance: seen.extend([given[0], distance]))
    total, _ = whisper.target_loss(noisy, [targets], objective)
    heard, wanted = (
        torch.distributions.Categorical(logits=whisper.network.proj_out(own.float()))
        for own in (seen[0][targets.counted], targets.states)
    )
    divergence = torch.distributions.kl_divergence(wanted, heard).sum()
    assert divergence > 1
    assert float(total - seen[1]) == pytest.approx(2 * float(divergence), rel=0.05)


def test_the_targets_in_a_full_window_hold_the_states_of_transformers(whisper, sentences):
    samples = np.resize(sentences[0].audio.read(16000), 479_000)
    (lesson,) = whisper.targets(whisper.frontend.signal([samples]), [sentences[0].text])
    features = features_by_transformers(samples)
    states = whisper.network.model(features, decoder_input_ids=lesson.tokens).last_hidden_state
    expected = states[0, 3 : 4 + len(whisper.text.encode(sentences[0].text.lower()))]
    assert (lesson.states - expected).norm() < 0.05 * expected.norm()


def test_weights_kept_in_half_precision_give_the_numbers_of_autocast():
    network = torch.nn.Sequential(torch.nn.Linear(8, 8), torch.nn.LayerNorm(8)).requires_grad_(
        False
    )
    inputs, twin = torch.randn(4, 8), Halved(network)(torch.bfloat16)
    assert (network[0].weight.dtype, twin[0].weight.dtype) == (torch.float32, torch.bfloat16)
    assert_close(
        *(in_half_precision(n, inputs, torch.bfloat16) for n in (network, twin)), atol=0, rtol=0
    )


@pytest.mark.parametrize("frames", [60, 1500])
def test_attention_in_blocks_is_torchs(frames):
    query, key, value = torch.randn(3, 2, 3, frames, 8).bfloat16()
    found, _ = attention(type("Encoder", (), {"is_causal": False}), query, key, value, None)
    expected = torch.nn.functional.scaled_dot_product_attention(
        query.float(), key.float(), value.float()
    )
    assert_close(found.float(), expected.transpose(1, 2), atol=0.02, rtol=0)


def test_float16_keeps_small_gradients():
    layer, inputs = torch.nn.Linear(8, 8), torch.randn(4, 8, requires_grad=True)
    (found,) = torch.autograd.grad(
        in_half_precision(layer, inputs, torch.float16).sum() * 1e-6, inputs
    )
    assert_close(found, layer.weight.sum(0).expand(4, 8) * 1e-6, atol=3e-9, rtol=0.01)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_half_precision_on_a_gpu_hears_the_same(whisper, whisper_folder, sentences):
    heard = (
        model.transcribe(sentences[0].audio)
        for model in (whisper, harken.load(whisper_folder, "cuda"))
    )
    assert count_errors(*heard).errors <= 1


def test_pieces_end_in_pauses_and_cover_the_audio():
    wave = torch.randn(1000)
    wave[250:270] = wave[520:540] = wave[790:810] = 0
    pieces = F.cuts_at_pauses(wave, longest=300, pause=16)
    assert [start for start, _ in pieces] == [0, *(end for _, end in pieces[:-1])]
    assert (pieces[-1][1], len(pieces)) == (1000, 4)
    assert not any(wave[end - 8 : end + 8].any() for _, end in pieces[:-1])


def test_tune_evaluate_report_and_take_away(
    whisper_folder, real_data, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(whisper_folder, "a/whisper", ignore=shutil.ignore_patterns("ct2"))
    speech = shutil.copytree(next((real_data / "librispeech/dev/260").iterdir()), "speech")
    noise = ["data=files", "noise.source=white", "noise.snr=0"]
    short = ["tuning.rounds=1", "tuning.steps=24", "tuning.held_out=0"]
    short.append("tuning.network_learning_rate=0.002")
    assert (
        main(["tune", "model=a/whisper", f"data.train={speech}", *noise, *short, "out=a/tuned"])
        == 0
    )
    assert sum(path.stat().st_size for path in Path("a/tuned").iterdir()) < 3e6
    Path("a").rename("b")
    for name in ("whisper", "tuned"):
        assert (
            main(
                ["evaluate", f"model=b/{name}", f"data.test={speech}", *noise, f"out=scores/{name}"]
            )
            == 0
        )
    assert main(["report", "scores", "baseline=whisper", "out=report"]) == 0
    assert capsys.readouterr().err == ""
    assert results("scores/tuned")["errors"] < results("scores/whisper")["errors"]

    shutil.rmtree("b/whisper")
    with pytest.raises(harken.HarkenError, match="no longer there"):
        harken.load("b/tuned")
    (noisy,) = Condition("white", 0).apply(read_utterances(speech)[:1])
    with pytest.warns(harken.HarkenWarning, match="resampled"):
        soundfile.write("call.wav", samples := noisy.audio.read(22050)[:50_001], 22050)
    code = "import sys, harken.cli.main as cli; assert not cli.main(sys.argv[1:])"
    code += "; assert 'transformers' not in sys.modules"
    arguments = [
        sys.executable,
        "-c",
        code,
        "enhance",
        "model=b/tuned",
        "input=call.wav",
        "out=clean",
    ]
    assert (
        "not tuned for"
        in subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    )
    enhanced, rate = soundfile.read("clean/call.wav")
    assert (rate, len(enhanced)) == (22050, len(samples))
    np.testing.assert_allclose(enhanced, harken.load_enhancer("b/tuned")("call.wav"), atol=1e-4)


def test_the_hub_through_a_local_cache(whisper, whisper_folder, sentences, tmp_path, monkeypatch):
    cache, revision = tmp_path / "models--someone--whisper", "0" * 40
    (cache / "refs").mkdir(parents=True)
    (cache / "refs/main").write_text(revision)
    (cache / "snapshots").mkdir()
    (cache / "snapshots" / revision).symlink_to(whisper_folder)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    recognizer = harken.load("hf:someone/whisper")
    recognizer.frontend.set_enhancement("mask")
    recognizer.save(tmp_path / "tuned")
    assert json.loads((tmp_path / "tuned/model.json").read_text())["recognizer"]["kind"] == "hf"
    heard = harken.load(tmp_path / "tuned").transcribe(sentences[0].audio)
    # The same weights in another place are the same recogniser, so this gives no warning.
    assert (
        harken.load(whisper_folder, enhancer=tmp_path / "tuned").transcribe(sentences[0].audio)
        == heard
    )
    assert count_errors(whisper.transcribe(sentences[0].audio), heard).errors <= 1
    with pytest.raises(harken.HarkenError, match="cannot open someone/else"):
        harken.load("hf:someone/else")
