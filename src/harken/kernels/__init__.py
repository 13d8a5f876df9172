"""Fused CPU loops. Each stands in for a torch definition in `harken.functional`."""
