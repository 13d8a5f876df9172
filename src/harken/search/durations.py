"""Gamma distributions of how long states last (Kallasjoki 2009, section 4.2)."""

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor, nn

# A state that has lasted this many frames goes on at a constant rate.
_LONGEST = 30
_LEAST_PROBABILITY = 1e-3


class Durations(nn.Module):
    moments: Tensor  # per state: the count of visits, and the sums of their lengths and squares

    def __init__(self, states: int) -> None:
        super().__init__()
        self.register_buffer("moments", torch.zeros(states, 3, dtype=torch.float64))

    def count(self, states: Tensor) -> Tensor:
        """The moments of (batch, frames) aligned states, where -1 is none."""
        ended = torch.nn.functional.pad(states, (0, 1), value=-1)
        visited, lengths = ended.flatten().unique_consecutive(return_counts=True)
        lengths, visited = lengths[visited >= 0].double(), visited[visited >= 0]
        powers = torch.stack([torch.ones_like(lengths), lengths, lengths**2], 1)
        return powers.new_zeros(self.moments.shape).index_add(0, visited, powers)

    def log_transitions(self) -> ndarray:
        """(states, frames so far - 1, 2): of leaving and of staying, from the Gamma's hazard."""
        from scipy.special import gammaincc  # slow to import, and seldom needed

        # Two imaginary visits, of 1 and 5 frames, keep rare states reasonable.
        visits, total, squares = (self.moments.double().cpu().numpy() + np.array([2, 6, 26])).T[
            ..., None
        ]
        # A stay of d frames is a continuous one between d - 1 and d.
        mean, variance = total / visits - 0.5, squares / visits - (total / visits) ** 2
        survival = gammaincc(mean**2 / variance, np.arange(_LONGEST + 1) * mean / variance)
        stay = survival[:, 1:] / np.maximum(survival[:, :-1], 1e-300)
        stay = stay.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
        return np.log(np.stack([1 - stay, stay], -1))
