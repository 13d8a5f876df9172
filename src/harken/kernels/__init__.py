"""Fused loops, for the CPU here and for a GPU in `gpu`.

Each stands in for a torch definition in `harken.functional`.
"""
