"""The memory that a step of adapting Whisper needs on a GPU, counted on the CPU.

The networks have the published sizes, and no values. Their step runs in bfloat16, and each tensor
that it makes is counted while it lives. Products get their memory, and are not computed.
"""

import weakref

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only

from common.bench import Bench, parser
from harken.adaptation.networks.weights import checkpointed, with_all_weights, with_lora
from harken.adaptation.networks.whisper_task import WhisperTask, Window

# The width, layers on each side, heads and mel bands (Radford et al. 2023).
SIZES = {"small": (768, 12, 12, 80), "large-v3": (1280, 32, 20, 128)}
TOKENS = 224
PRODUCTS = ("::mm", "::addmm", "::bmm", "::convolution", "attention")
# A weight that learns has its value, its gradient and Adam's two moments, and a copy is validated.
COPIES_OF_WHAT_LEARNS = 5


def zeros_like(tensor):
    return torch.zeros_like(tensor, device="cpu")


class PeakMemory(TorchDispatchMode):
    def __init__(self, known):
        super().__init__()
        self.live, self.now, self.peak = (
            {own.untyped_storage().data_ptr(): 0 for own in known},
            0,
            0,
        )

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if any(name in function.name() for name in PRODUCTS):
            args, kwargs = tree_map_only(torch.Tensor, lambda own: own.to("meta"), (args, kwargs))
            result = tree_map_only(torch.Tensor, zeros_like, function(*args, **(kwargs or {})))
        else:
            result = function(*args, **(kwargs or {}))
        for storage in (
            own.untyped_storage() for own in tree_leaves(result) if torch.is_tensor(own)
        ):
            if (place := storage.data_ptr()) not in self.live:
                self.live[place], self.now = storage.nbytes(), self.now + storage.nbytes()
                weakref.finalize(storage, self._freed, place)
        self.peak = max(self.peak, self.now)
        return result

    def _freed(self, place):
        self.now -= self.live.pop(place)


def whisper_of(size):
    import transformers as hf

    from harken.recognizer.pretrained.whisper import Whisper

    (width, layers, heads, bands), tiny = SIZES[size], "openai/whisper-tiny"
    shape = {"layers": layers, "attention_heads": heads, "ffn_dim": 4 * width}
    sides = {f"{side}_{name}": n for side in ("encoder", "decoder") for name, n in shape.items()}
    config = hf.AutoConfig.from_pretrained(tiny, d_model=width, num_mel_bins=bands, **sides)
    with torch.device("meta"):
        network = hf.WhisperForConditionalGeneration(config)
    network.generation_config = hf.GenerationConfig.from_pretrained(tiny)
    for layer in network.modules():  # as on a GPU
        if isinstance(layer, torch.nn.Linear | torch.nn.Conv1d):
            layer.bfloat16()
    network.to_empty(device="cpu").tie_weights()
    return Whisper(network, hf.AutoTokenizer.from_pretrained(tiny), "en")


def measure(size):
    model = whisper_of(size)
    task, frozen = WhisperTask(model, False, "en"), sum(own.nbytes for own in model.parameters())
    task.dtype, states = torch.bfloat16, torch.zeros(TOKENS, model.network.config.d_model)
    window, row = Window([0.1 * torch.randn(480_000)], [0] * TOKENS, states), {"frozen": frozen}
    for method, candidate in (("lora", with_lora(model, 32)), ("full", with_all_weights(model))):
        row[method] = 4 * sum(own.numel() for own in candidate.trainable_weights().values())
    for checkpointing in (True, False):
        candidate = with_lora(model, 32)  # anew, since it keeps the blocks of its first step
        for weight in candidate.trainable_weights().values():
            weight.requires_grad_().grad = torch.zeros_like(weight)
        known = [*candidate.parameters(), *(p.grad for p in candidate.trainable_weights().values())]
        with PeakMemory(known) as memory:
            with checkpointed(candidate, checkpointing):
                loss = task.loss(candidate, window)[0]
            loss.backward()
        row[f"step {checkpointing}"] = memory.peak
    return row


def main(argv=None):
    bench, rows = Bench(parser(__file__, __doc__), argv, ["peft", "transformers"]), []
    for size in SIZES:
        own = {name: n / 1e9 for name, n in bench.row(size, lambda s=size: measure(s)).items()}
        lora, full = (COPIES_OF_WHAT_LEARNS * own[method] for method in ("lora", "full"))
        rows.append(
            {
                "Whisper": size,
                "frozen weights": own["frozen"],
                "LoRA": lora,
                "a window's activations": own["step True"],
                "in all": own["frozen"] + lora + own["step True"],
                "without checkpointing": own["frozen"] + lora + own["step False"],
                # Autocast holds the weights that learn in half precision too.
                "`method=full`": own["frozen"] + full + own["full"] / 2 + own["step True"],
            }
        )
    bench.pages.table("adaptation-memory", rows)


if __name__ == "__main__":
    main()
