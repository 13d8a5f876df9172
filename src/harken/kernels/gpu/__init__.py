"""The GPU side of the operators, in Triton. A module is imported when it is first needed.

Each operator is a function of its inputs and its outputs, all contiguous. Triton may give any
element of a tile to any thread, so a barrier stands between every store and a load of it, and
between a load and a store over it. docs/gpu.md says how the kernels are checked.
"""
