"""Tiny networks of other people's real classes, which the tests train or leave random."""

import json

import torch
import transformers as hf
from torch import nn
from torch.nn.utils.rnn import pad_sequence

from harken.data import read_batch

LETTERS = ["<pad>", "<s>", "</s>", "<unk>", "|", *"ABCDEFGHINORSTUVWXZ"]
SHAPE = {
    "hidden_size": 32,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
    "intermediate_size": 48,
    "conv_dim": (32, 32),
    "conv_kernel": (96, 48),
    "conv_stride": (13, 48),
    "num_conv_pos_embeddings": 16,
    "num_conv_pos_embedding_groups": 2,
    "feat_extract_norm": "group",
    "apply_spec_augment": False,
    "do_stable_layer_norm": True,
    "initializer_range": 0.1,
    "layerdrop": 0.0,
    **{f"{part}_dropout": 0.0 for part in ("hidden", "activation", "attention", "final")},
}


@torch.no_grad()
def start_from_a_filterbank(network):
    """Band-pass filters and then an average, which so small a network would take long to find."""
    first, second = (
        layer.conv.weight for layer in network.base_model.feature_extractor.conv_layers
    )
    angles = 2 * torch.pi * torch.logspace(2.4, 3.8, 32)[:, None] * torch.arange(96) / 16000
    first.copy_((angles.cos() * torch.hann_window(96))[:, None])
    second.copy_(torch.eye(32)[..., None].expand(-1, -1, 48) / 12)


def train_behind_it(network, tokenizer, speech, steps):
    body = network.base_model
    with torch.no_grad():
        waves = (read_batch([utterance], 16000).wave for utterance in speech)
        features = [
            body.feature_extractor(nn.functional.layer_norm(w, w.shape))[0].T for w in waves
        ]
    labels = [torch.tensor(tokenizer.encode(utterance.text)) for utterance in speech]
    optimizer = torch.optim.Adam(network.parameters(), 5e-3)
    for _ in range(steps):
        rows = torch.randperm(len(speech))[:12].tolist()
        own, wanted = ([part[row] for row in rows] for part in (features, labels))
        hidden = body.encoder(body.feature_projection(pad_sequence(own, True))[0])[0]
        scores = network.lm_head(hidden).log_softmax(-1).transpose(0, 1)
        optimizer.zero_grad()
        nn.functional.ctc_loss(
            scores, torch.cat(wanted), [*map(len, own)], [*map(len, wanted)]
        ).backward()
        optimizer.step()


def save_ctc_network(kind, folder, speech=(), steps=0):
    """`kind` is Wav2Vec2, Hubert or WavLM."""
    torch.manual_seed(0)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "vocab.json").write_text(json.dumps({token: n for n, token in enumerate(LETTERS)}))
    tokenizer = hf.Wav2Vec2CTCTokenizer(folder / "vocab.json")
    processor = hf.Wav2Vec2Processor(hf.Wav2Vec2FeatureExtractor(), tokenizer)
    config = getattr(hf, f"{kind}Config")(
        vocab_size=len(LETTERS), ctc_loss_reduction="mean", **SHAPE
    )
    network = getattr(hf, f"{kind}ForCTC")(config).train()
    if steps:
        start_from_a_filterbank(network)
        train_behind_it(network, tokenizer, speech, steps)
    network.eval().save_pretrained(folder)
    processor.save_pretrained(folder)
    return network, processor


def save_multilingual_whisper(folder, english):
    """Random weights, 128 bands and two languages, with the tokenizer of the `english` folder."""
    torch.manual_seed(0)
    tokenizer = hf.AutoTokenizer.from_pretrained(english)
    settings = hf.GenerationConfig.from_pretrained(english)
    ids = {
        name: tokenizer.convert_tokens_to_ids(f"<|{name}|>") for name in ("en", "de", "transcribe")
    }
    settings.update(is_multilingual=True, max_length=12)
    settings.lang_to_id = {f"<|{name}|>": ids[name] for name in ("en", "de")}
    settings.task_to_id = {"transcribe": ids["transcribe"]}
    sizes = {
        f"{side}_{name}": size
        for side in ("encoder", "decoder")
        for name, size in (("layers", 1), ("attention_heads", 2), ("ffn_dim", 16))
    }
    config = hf.AutoConfig.from_pretrained(
        english, d_model=16, num_mel_bins=128, init_std=0.5, **sizes
    )
    network = hf.WhisperForConditionalGeneration(config).eval()
    network.generation_config = settings
    network.half().save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return network.float(), tokenizer


# Options with which the tiny CTC network learns something in seconds.
SHORT_ADAPTATION = {
    "rounds": 2,
    "steps": 15,
    "network_learning_rate": 0.005,
    "rank": 4,
    "check_transcripts": False,
}
