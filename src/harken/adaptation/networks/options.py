"""The options of adapting a network. Those of its schedule are tuning's."""

from dataclasses import dataclass
from typing import Literal

from harken.common.options import Options, option


@dataclass(frozen=True)
class AdapterOptions(Options):
    rank: int = option(32, 1, 1024, help="The rank of LoRA's change to each linear layer.")
    scale: float | None = option(
        None, 0.01, 1, help="The share of the learned change that is kept. None chooses it."
    )
    keep_share: float = option(
        0.25, 0.01, 0.9, help="The share of the steps that are spent on the speech of `keep`."
    )
    style: Literal["model", "transcripts"] = option(
        "model", help="Whose case and punctuation Whisper learns, where transcripts have none."
    )
    check_transcripts: bool = option(
        True, help="Whether transcripts that plainly do not match their audio are left out."
    )
    spectrum: Literal["fourier", "swlp", "mvdr"] | None = option(
        None, help="That of Whisper's log-mel: fourier, swlp or mvdr. None leaves it as it is."
    )
    learn_vtl_warp: bool = option(False, help="Whether that log-mel learns a frequency warp.")
    learn_edges: bool = option(False, help="Whether it learns the edges of its bands.")
    checkpointing: bool | None = option(
        None, help="Whether activations are computed again to save memory. None does so on a GPU."
    )
