"""Any CTC network as a recogniser."""

from collections.abc import Sequence
from typing import Literal, Protocol

from torch import Tensor, nn

from harken import functional as F
from harken.common.options import checked
from harken.data import word_keys
from harken.errors import HarkenError
from harken.frontends import Frontend, make_frontend
from harken.recognizer.aligning import AligningRecognizer
from harken.recognizer.hypothesis import Timed
from harken.search import ctc_graph, greedy_labels
from harken.search.segments import label_runs, words_of_tokens


class CtcNetwork(Protocol):
    def __call__(self, inputs: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """Audio or features to (batch, frames, tokens) log-probabilities and their lengths."""


class Tokenizer(Protocol):
    def encode(self, text: str) -> list[int]: ...

    def decode(self, labels: list[int]) -> str: ...


class Letters:
    """Tokens of one character each. A space or `|` separates words.

    >>> Letters(["<blank>", "|", "A", "B"]).encode("Ab, a!")
    [2, 3, 1, 2]
    """

    def __init__(self, tokens: Sequence[str], blank: int = 0) -> None:
        self.tokens = [" " if token == "|" else token for token in tokens]
        self.labels = {token.casefold(): i for i, token in enumerate(self.tokens) if i != blank}

    def encode(self, text: str) -> list[int]:
        letters = " ".join(word_keys(text))
        if missing := sorted(set(letters) - self.labels.keys()):
            raise HarkenError(f"The network has no token for {missing} in {text!r}.")
        return [self.labels[letter] for letter in letters]

    def decode(self, labels: list[int]) -> str:
        return " ".join("".join(self.tokens[label] for label in labels).split())


class CtcRecognizer(AligningRecognizer):
    """Puts harken's enhancement in front of a network that knows nothing of harken.

    Args:
        network: From inputs and their lengths to (batch, frames, tokens) log-probabilities and
            theirs.
        tokens: The letters of its output columns, or any object with `encode` and `decode`.
        takes: "waveform" for enhanced (batch, samples) audio at the front-end's sample rate, or
            "features" for the front-end's (batch, frames, dims).
        frontend: Holds the enhancers. By default it is for 16 kHz.
        blank: The column of CTC's blank.

    >>> import torch
    >>> def network(wave, lengths):  # stands in for yours
    ...     return torch.eye(4)[None, [2, 0, 2, 1, 3]], torch.tensor([5])
    >>> CtcRecognizer(network, ["_", "|", "a", "b"]).transcribe(torch.zeros(1600))
    'aa b'
    """

    default_objective = "ctc"

    def __init__(
        self,
        network: CtcNetwork,
        tokens: Sequence[str] | Tokenizer,
        takes: Literal["waveform", "features"] = "waveform",
        frontend: Frontend | None = None,
        blank: int = 0,
    ) -> None:
        super().__init__()
        self.network, self.blank = network, blank
        self.takes = checked("takes", takes, Literal["waveform", "features"])
        self.frontend = frontend or make_frontend()
        self.tokenizer = Letters(tokens, blank) if isinstance(tokens, Sequence) else tokens

    def stages(self) -> list[nn.Module]:
        return self.frontend.audio_stages() if self.takes == "waveform" else self.frontend.stages()

    def score(self, inputs: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        output = self.network(inputs, lengths)
        if (
            not isinstance(output, tuple | list)
            or output[0].dim() != 3
            or len(output[0]) != len(inputs)
        ):
            raise HarkenError(
                "The network must return (log_probs, lengths), with log_probs shaped "
                "(batch, frames, tokens). Wrap it in a module that does."
            )
        return F.at_least_float32(output[0]).log_softmax(-1), output[1].to(lengths)

    def graph(self, texts: Sequence[str]) -> F.Graph:
        graphs = [ctc_graph(self.tokenizer.encode(text), self.blank) for text in texts]
        return F.Graph.stack(graphs).to(self.frontend.device)

    def decode(self, scores: Tensor, lengths: Tensor) -> list[str]:
        return [self.tokenizer.decode(row) for row in greedy_labels(scores, lengths, self.blank)]

    def timed_hypotheses(self, signal: F.Signal) -> list[Timed]:
        scores, lengths = self.evidence(signal, self.stages())[2:4]
        rows = zip(
            scores.argmax(-1).tolist(), lengths.tolist(), signal.lengths.tolist(), strict=True
        )
        found: list[Timed] = []
        for best, frames, count in rows:
            hop = count / self.frontend.sample_rate / max(1, frames)
            runs = [run for run in label_runs(best[:frames], hop) if run[0] != self.blank]
            words = words_of_tokens(runs, self.tokenizer.decode)
            found.append((self.tokenizer.decode([label for label, *_ in runs]), words))
        return found
