"""Pretrained models in the folders that people have, and the languages that those save."""

import json
import shutil

import pytest
import safetensors.torch
import torch
import transformers as hf
from torch.testing import assert_close

import harken
from harken.data import Utterance, read_utterances
from harken.recognizer.pretrained import precision
from harken.testing import speechlike
from support.networks import LETTERS, SHAPE, save_ctc_network

WEIGHTS = ("config.json", "generation_config.json", "model.safetensors")


@pytest.fixture(scope="module")
def sentence(real_data):
    return read_utterances(real_data / "librispeech/dev", needs_text=True)[0]


def linked(source, folder, names=None):
    folder.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        if names is None or path.name in names:
            (shutil.copy if path.suffix == ".json" else lambda a, b: b.symlink_to(a))(
                path, folder / path.name
            )
    return folder


def change(path, **values):
    path.write_text(json.dumps(json.loads(path.read_text()) | values))


def test_a_trainers_checkpoint_finds_its_tokenizer(whisper_folder, sentence, tmp_path):
    checkpoint = linked(whisper_folder, tmp_path / "checkpoint-20", WEIGHTS)
    with pytest.warns(harken.HarkenWarning, match="no tokenizer, so that of openai/whisper-tiny"):
        assert "raft" in harken.load(checkpoint).transcribe(sentence.audio)
    linked(whisper_folder, tmp_path / "checkpoint-100", WEIGHTS)
    linked(whisper_folder, tmp_path, ("tokenizer.json", "tokenizer_config.json"))
    assert "raft" in harken.load(checkpoint).transcribe(sentence.audio)
    with pytest.raises(harken.HarkenError, match=r"Give one, such as .*checkpoint-100"):
        harken.load(tmp_path)


def test_a_ctc_checkpoint_finds_its_processor_or_says_what_to_do(tmp_path):
    save_ctc_network("Wav2Vec2", tmp_path / "run")
    wave, expected = speechlike(8000).float(), harken.load(tmp_path / "run")
    found = harken.load(linked(tmp_path / "run", tmp_path / "run/checkpoint-5", WEIGHTS))
    assert found.transcribe(wave) == expected.transcribe(wave) != ""
    with pytest.raises(harken.HarkenError, match=r"no tokenizer.*processor.save_pretrained"):
        harken.load(linked(tmp_path / "run", tmp_path / "alone", WEIGHTS))


def test_a_peft_adapter_is_merged_into_its_base(whisper_folder, tmp_path):
    peft = pytest.importorskip("peft")
    base = hf.WhisperForConditionalGeneration.from_pretrained(whisper_folder)
    lora = peft.LoraConfig(r=2, target_modules=["q_proj"], init_lora_weights=False)
    adapted = peft.get_peft_model(base, lora).eval()
    adapted.save_pretrained(folder := tmp_path / "adapter")
    opened, plain = harken.load(folder), harken.load(whisper_folder)
    inputs = {
        "input_features": torch.randn(1, 80, 3000),
        "decoder_input_ids": torch.tensor([[50258]]),
    }
    with torch.no_grad():
        assert_close(opened.network(**inputs).logits, adapted(**inputs).logits, atol=2e-3, rtol=0)
    assert opened.reference["digest"] != plain.reference["digest"]
    opened.save(tmp_path / "tuned")
    assert harken.load(tmp_path / "tuned").reference == opened.reference
    change(folder / "adapter_config.json", base_model_name_or_path="gone/away")
    with pytest.raises(
        harken.HarkenError, match=r"adapter for gone/away.* base_model_name_or_path"
    ):
        harken.load(folder)


def test_a_ctranslate2_folder_runs_through_faster_whisper(whisper_folder, sentence, tmp_path):
    converters = pytest.importorskip("ctranslate2.converters")
    converter = converters.TransformersConverter(str(whisper_folder), copy_files=["tokenizer.json"])
    converter.convert(str(tmp_path / "ct2"), quantization="int8")
    harken.load(tmp_path / "ct2", language="English", beam=2).save(tmp_path / "tuned")
    assert harken.evaluate(tmp_path / "tuned", [sentence]).wer < 10


@pytest.mark.parametrize(
    ("file", "given", "message"),
    [
        ("ggml-tiny.bin", "ggml-tiny.bin", "whisper.cpp.*command:"),
        ("tiny.pt", "tiny.pt", "hf:openai/whisper"),
        ("encoder_model.onnx", ".", "ONNX"),
        ("model.safetensors", "model.safetensors", "Give its folder"),
    ],
)
def test_what_cannot_be_opened_has_its_remedy(tmp_path, file, given, message):
    (tmp_path / file).touch(), (tmp_path / "config.json").write_text("{}")
    with pytest.raises(harken.HarkenError, match=message):
        harken.load(tmp_path / given)


@pytest.mark.parametrize(
    ("file", "values"),
    [
        ("generation_config.json", {"language": "german"}),
        ("generation_config.json", {"language": "<|de|>"}),
        ("generation_config.json", {"forced_decoder_ids": [[1, 50261], [2, 50359]]}),
        ("tokenizer_config.json", {"language": "German"}),
    ],
)
def test_a_checkpoints_saved_language_sets_the_decoding_and_the_rules(
    whisper_folder, tmp_path, file, values
):
    change(linked(whisper_folder, tmp_path / "w") / file, **values)
    harken.load(tmp_path / "w").save(tmp_path / "tuned")
    change(tmp_path / "tuned/model.json", text_rules="english", language=None)  # as once saved
    for model in map(harken.load, (tmp_path / "w", tmp_path / "tuned")):
        assert model.text.prompt(None)[1] == model.text.tokenizer.convert_tokens_to_ids("<|de|>")
        assert model.normalize_text("Schön, um fünf!") == "schön um 5"
    assert harken.load(tmp_path / "w", language="auto").text.language is None


def test_the_language_found_is_recorded_and_a_doubtful_one_is_reported(
    whisper_folder, sentence, tmp_path
):
    model = harken.load(whisper_folder)
    document = harken.inference.transcribe(model, [sentence], format="json")[sentence.id]
    assert json.loads(document)["language"] == "en"
    german = Utterance("a", sentence.audio, "Der Schatten des Floßes lag schön auf den Wellen")
    with pytest.warns(harken.HarkenWarning, match="en for 1 of 1 .* look like de.* language=de"):
        harken.evaluate(model, [german], out=tmp_path)
    row = json.loads((tmp_path / "utterances.jsonl").read_text())
    assert (row["language"], row["raw_reference"]) == ("en", german.text)
    assert "schön" in row["reference"]
    assert row["raw_hypothesis"].startswith("The shadow")


def test_mms_takes_the_adapter_and_the_vocabulary_of_the_language(tmp_path):
    letters = {"eng": LETTERS, "deu": [*LETTERS[:5], *"äöüß"]}
    vocabularies = {
        code: {own: n for n, own in enumerate(tokens)} for code, tokens in letters.items()
    }
    (tmp_path / "vocab.json").write_text(json.dumps(vocabularies))
    for code in ("deu", "eng"):
        torch.manual_seed(0)
        config = hf.Wav2Vec2Config(vocab_size=len(letters[code]), adapter_attn_dim=4, **SHAPE)
        network = hf.Wav2Vec2ForCTC(config)
        adapter = {name: own.detach() for name, own in network._get_adapters().items()}
        safetensors.torch.save_file(adapter, tmp_path / f"adapter.{code}.safetensors")
    network.save_pretrained(tmp_path)
    tokenizer = hf.Wav2Vec2CTCTokenizer(tmp_path / "vocab.json", target_lang="eng")
    hf.Wav2Vec2Processor(hf.Wav2Vec2FeatureExtractor(), tokenizer).save_pretrained(tmp_path)
    wave = speechlike(16000).float()
    assert harken.load(tmp_path).transcribe(wave).isascii()
    for language in ("de", "deu"):
        model = harken.load(tmp_path, language=language)
        assert set() < set(model.transcribe(wave)) <= set("äöüß ")
        assert model.text_rules == "basic"
    with pytest.raises(harken.HarkenError, match="Unknown language 'fr'"):
        harken.load(tmp_path, language="fr")


def test_where_it_runs_in_half_precision_it_holds_its_matrices_once(
    whisper_folder, sentence, monkeypatch
):
    """The CPU stands in for a GPU."""

    def size(*networks):
        held = {own.data_ptr(): own.nbytes for network in networks for own in network.parameters()}
        return sum(held.values())

    model, name = harken.load(whisper_folder, language="en"), "model.encoder.conv1.weight"
    full, before = size(model.network), {n: p.clone() for n, p in model.network.named_parameters()}
    with monkeypatch.context() as patched:
        for module in (precision, harken.recognizer.pretrained.whisper):
            patched.setattr(module, "half_type", lambda *_, **__: torch.bfloat16)
        model.to("cpu").trainable = [f"network.{name}"]
        other = model.copy()
        assert size(model.network, other.network, model.text.in_type(torch.bfloat16)) < 0.53 * full
        assert_close(other.network.get_parameter(name), before[name], atol=0, rtol=0)
        assert "raft" in harken.inference.transcribe(model, [sentence], format="srt")[sentence.id]
        assert model.loss([sentence.audio.read(16000)], None, [sentence.text]).isfinite()
    assert_close(dict(model.to("cpu").network.named_parameters()), before, atol=0, rtol=0)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_a_gpu_holds_only_the_half_precision_weights(whisper_folder, sentence):
    model, before = harken.load(whisper_folder), torch.cuda.memory_allocated()
    full = sum(own.nbytes for own in model.network.parameters())
    assert "raft" in model.cuda().transcribe(sentence.audio)
    assert torch.cuda.memory_allocated() - before < 0.75 * full
    assert {own.dtype for own in model.cpu().network.parameters()} == {torch.float32}
