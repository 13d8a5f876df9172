"""An affine map in front of the Gaussians, for LDA, MLLT and fMLLR."""

import torch
from torch import Tensor, nn

from harken import functional as F


class Projection(nn.Module):
    """Splices the first `inputs` dimensions of `reach` frames each way, and maps them to `dims`."""

    def __init__(self, inputs: int, reach: int, dims: int) -> None:
        super().__init__()
        self.inputs, self.reach = inputs, reach
        self.matrix = nn.Parameter(torch.eye(dims, inputs * (2 * reach + 1)))
        self.offset = nn.Parameter(torch.zeros(dims))

    def forward(self, features: Tensor, lengths: Tensor) -> Tensor:
        spliced = self.splice(features, lengths)
        with F.full_precision(features):
            return spliced @ self.matrix.T.to(spliced.dtype) + self.offset.to(spliced.dtype)

    def splice(self, features: Tensor, lengths: Tensor) -> Tensor:
        return F.splice(features[..., : self.inputs], lengths, self.reach)

    @torch.no_grad()
    def followed_by(self, affine: Tensor) -> "Projection":
        """This map and then another, given as a matrix with its offset as the last column."""
        joined = Projection(self.inputs, self.reach, len(affine)).to(self.matrix.device)
        linear, offset = affine[:, :-1].double(), affine[:, -1]
        joined.matrix.copy_(linear @ self.matrix.double())
        joined.offset.copy_(linear @ self.offset.double() + offset)
        return joined
