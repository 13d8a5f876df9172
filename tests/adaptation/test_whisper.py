"""Whisper tiny, adapted for a few steps and taken to other libraries."""

import json

import faster_whisper
import pytest
import torch
import transformers as hf
from torch.testing import assert_close

import harken
from harken.adaptation.networks import weights
from harken.inference import network_files
from harken.recognizer.pretrained import whisper
from support.networks import save_multilingual_whisper

UNCHECKED = {"rounds": 1, "held_out": 0, "check_transcripts": False}
SAID = " Purple monkey dishwasher."


@pytest.fixture(scope="module")
def taught(whisper_folder, learners, tmp_path_factory):
    """It has learned a wrong transcript by heart, which shows wherever the adapter is in use."""
    out, clip = tmp_path_factory.mktemp("taught"), learners[0]
    model = harken.load(whisper_folder, language="en")
    speech = [harken.data.Utterance("clip", clip.audio, SAID)]
    harken.adapt(model, speech, out=out, steps=10, network_learning_rate=0.003, **UNCHECKED)
    return out, clip.audio.read(16000)


@pytest.fixture(scope="module")
def small(whisper_folder, tmp_path_factory):
    """Random weights, 128 bands and no language."""
    save_multilingual_whisper(folder := tmp_path_factory.mktemp("small"), whisper_folder)
    return folder


def test_the_folder_is_small_and_decodes_what_was_learned(taught):
    out, wave = taught
    assert sum(path.stat().st_size for path in out.iterdir()) < 5e6
    assert harken.load(out).transcribe(wave).startswith(SAID.strip())


def test_the_pipeline_decodes_it_too(taught, tmp_path):
    out, wave = taught
    folder = harken.export(out, tmp_path / "merged", format="transformers")
    pipeline = hf.pipeline("automatic-speech-recognition", str(folder), device="cpu")
    assert pipeline.model.generation_config.language == "en"
    assert pipeline(wave, generate_kwargs={"num_beams": 1, "max_new_tokens": 9})["text"].startswith(
        SAID
    )


def test_so_does_faster_whisper_with_timestamps(taught, harken_cli, tmp_path):
    out, wave = taught
    harken_cli("export", f"model={out}", "format=ctranslate2", "out=fast")
    segments, _ = faster_whisper.WhisperModel("fast", "cpu", compute_type="int8").transcribe(
        wave, "en", beam_size=1
    )
    first = next(iter(segments))
    assert first.text.startswith(SAID)
    assert 0 < first.end < 29
    assert harken.load("fast").language == "en"


@pytest.mark.parametrize("format", ["transformers", "ctranslate2"])
def test_an_export_that_decodes_otherwise_is_not_written(
    format, taught, whisper_folder, tmp_path, monkeypatch
):
    write, original = network_files._write_transformers, harken.load(whisper_folder, language="en")
    monkeypatch.setattr(
        network_files, "_write_transformers", lambda _, folder: write(original, folder)
    )
    with pytest.raises(harken.HarkenError, match="nothing was written"):
        harken.export(taught[0], tmp_path / "out", format=format, speech=taught[1])
    assert not list(tmp_path.iterdir())


def test_an_export_replaces_only_an_earlier_one(ctc_folder, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(harken.HarkenError, match="holds other files"):
        harken.export(ctc_folder, tmp_path, format="transformers")
    folder = harken.export(ctc_folder, tmp_path / "new", format="transformers")
    notes = notes.rename(folder / notes.name)
    harken.export(ctc_folder, folder, format="transformers")
    assert notes.read_text() == "mine"
    assert notes.name not in json.loads((folder / "harken_export.json").read_text())["files"]


@pytest.mark.parametrize("spectrum", ["fourier", "swlp", "mvdr"])
def test_the_log_mel_learns_is_saved_and_is_never_dropped_in_silence(
    spectrum, small, learners, tmp_path
):
    options = {"spectrum": spectrum, "learn_vtl_warp": True, "learn_edges": True, "steps": 2}
    model = harken.adapt(small, learners[:2], out=tmp_path / "own", **UNCHECKED | options)
    bands, wave = model.frontend.analysis.filterbank, [torch.tensor(learners[0].audio.read(16000))]
    assert bands.vtl_warp() != 1
    assert bands.gaps().std() > 0
    with torch.no_grad():
        assert (model.features(wave) - harken.load(small).features(wave)).abs().max() > 0.01
        for opened in (
            harken.load(tmp_path / "own"),
            harken.load(small, enhancer=tmp_path / "own"),
        ):
            assert_close(opened.features(wave), model.features(wave))
    with pytest.raises(harken.HarkenError, match="drop_frontend=true"):
        harken.export(model, tmp_path / "merged", format="transformers")


def test_an_enhancer_is_written_beside_the_network_or_dropped_aloud(ctc_folder, tmp_path):
    model = harken.load(ctc_folder)
    model.frontend.set_enhancement("subtraction")
    with pytest.warns(harken.HarkenWarning, match=r"through .*enhancer\.onnx first"):
        harken.export(model, tmp_path / "both", format="transformers")
    assert (tmp_path / "both/enhancer.onnx").is_file()
    model.frontend.set_enhancement(lambda samples: samples / 2)
    with pytest.raises(harken.HarkenError, match="drop_frontend=true"):
        harken.export(model, tmp_path / "alone", format="transformers")
    with pytest.warns(harken.HarkenWarning, match="front-end is dropped"):
        harken.export(model, tmp_path / "alone", format="transformers", drop_frontend=True)
    assert "denoiser" in model.frontend.enhancers


@pytest.mark.parametrize("method", ["lora", "full"])
@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_as_on_a_gpu_the_frozen_weights_are_halved_and_none_is_lost(
    method, dtype, small, learners, monkeypatch
):
    """The network is held as it would be on a device, and the merged weights are still exact."""
    model = harken.load(small, language="en")
    for weight in model.network.parameters():
        weight.data += 1e-3 * torch.randn_like(weight)
    exact = {name: weight.clone() for name, weight in model.named_parameters()}
    on_device = [True]

    def half_type(device, on_cpu):
        return dtype if on_device[0] else None

    def cpu(self):
        on_device[0] = False
        self.to("cpu")
        on_device[0] = True
        return self

    for module in (
        "recognizer.pretrained.precision",
        "recognizer.pretrained.whisper",
        "adaptation.networks.whisper_task",
        "adaptation.networks.module",
    ):
        monkeypatch.setattr(f"harken.{module}.half_type", half_type)
    monkeypatch.setattr(whisper.Whisper, "cpu", cpu)
    options = UNCHECKED | {
        "steps": 2,
        "checkpointing": True,
        "keep": learners[2:3],
        "keep_share": 0.5,
    }
    adapted = harken.adapt(model, learners[:2], method=method, **options)
    name = "network.model.encoder.layers.0.fc1"
    assert adapted.get_submodule(name).weight.dtype == dtype
    adapter = {key.removeprefix(name): own.float() for key, own in adapted.adapter.items()}
    change = adapter[".weight"] if method == "full" else adapter[".lora_B"] @ adapter[".lora_A"]
    assert change.any()
    assert_close(
        adapted.cpu().get_submodule(name).weight,
        exact[f"{name}.weight"] + change,
        atol=1e-7,
        rtol=0,
    )
    assert_close(dict(model.cpu().named_parameters()), exact, atol=0, rtol=0)


def test_taking_a_change_back_spares_the_attention_to_the_audio(small):
    candidate = weights.with_lora(harken.load(small), 2)
    starts = weights.starting_values(candidate)
    for name, weight in candidate.named_parameters():
        weight.data = torch.ones_like(weight) if name in starts else weight.data
    parts = ("encoder.layers.0.fc1", "decoder.layers.0.encoder_attn.q_proj", "decoder.layers.0.fc1")
    for scale, shares in {1: [1, 1, 1], 0.4: [0.4, 0.8, 0.16]}.items():
        network = weights.scaled(candidate, starts, scale).network.model
        found = [network.get_submodule(own).lora_B.default.weight.mean().item() for own in parts]
        assert found == pytest.approx(shares)


def test_faster_whisper_is_checked_on_the_features_that_harken_computes(
    taught, monkeypatch, tmp_path
):
    """It pads a short clip otherwise, which may change the words of unclear speech."""
    windows, encode = [], faster_whisper.WhisperModel.encode
    monkeypatch.setattr(
        faster_whisper.WhisperModel,
        "encode",
        lambda own, mel: windows.append(mel) or encode(own, mel),
    )
    out, wave = taught
    harken.export(out, tmp_path / "fast", format="ctranslate2", speech=wave)
    expected = harken.load(out).features([torch.tensor(wave)])[0]
    assert_close(torch.tensor(windows[0]), expected, atol=0.01, rtol=0)
