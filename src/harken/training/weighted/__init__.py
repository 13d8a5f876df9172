"""Weighted acoustic models for coded speech (Huerta 2000)."""
