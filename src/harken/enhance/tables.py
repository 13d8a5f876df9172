"""Constant tables that serve float64 audio, and yet can go to a device that has no float64."""

import torch
from torch import Tensor, nn


class WithTables(nn.Module):
    """Each table is a float32 buffer, beside another that holds what rounding took from it."""

    def register_table(self, name: str, values: Tensor) -> None:
        rounded = values.float()
        self.register_buffer(name, rounded, persistent=False)
        self.register_buffer(f"{name}_rest", (values - rounded).float(), persistent=False)

    def table(self, name: str, dtype: torch.dtype) -> Tensor:
        values = getattr(self, name)
        if dtype == torch.float64:
            return values.double() + getattr(self, f"{name}_rest")
        return values if values.dtype == dtype else values.to(dtype)
