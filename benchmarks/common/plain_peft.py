"""Whisper fine-tuned as people usually do it: transformers, peft, and one clip in each window."""

import time
from itertools import count

import torch

from harken.data import seeded
from harken.recognizer.pretrained.precision import autocast, half_type

BATCH, RATE, WARM_UP = 4, 1e-3, 0.05


def fine_tune(name, speech, processor_seconds, out):
    """For so long, with harken's rank, layers and precision, on transcripts in small letters."""
    import peft
    import transformers as hf

    started, cpu = time.process_time(), torch.device("cpu")
    torch.manual_seed(0)
    processor = hf.AutoProcessor.from_pretrained(name, language="en", task="transcribe")
    network = hf.WhisperForConditionalGeneration.from_pretrained(name, dtype=torch.float32)
    config = peft.LoraConfig(r=32, lora_alpha=32, target_modules="all-linear")
    network = peft.get_peft_model(network, config).train()
    optimizer = torch.optim.AdamW([p for p in network.parameters() if p.requires_grad], RATE)
    order = (speech[n] for epoch in count() for n in seeded(0, epoch).permutation(len(speech)))
    while (done := (time.process_time() - started) / processor_seconds) < 1:
        batch = [next(order) for _ in range(BATCH)]
        audio = [utterance.audio.read(16000) for utterance in batch]
        features = processor(audio, sampling_rate=16000, return_tensors="pt").input_features
        texts = [" " + utterance.text.lower() for utterance in batch]
        tokens = processor.tokenizer(texts, padding=True, return_tensors="pt")
        labels = tokens.input_ids.masked_fill(tokens.attention_mask == 0, -100)[:, 1:]
        with autocast(cpu, half_type(cpu, on_cpu=True)):
            loss = network(input_features=features, labels=labels.contiguous()).loss
        optimizer.param_groups[0]["lr"] = RATE * min(done / WARM_UP, (1 - done) / (1 - WARM_UP))
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimizer.step()
    network.save_pretrained(out)
