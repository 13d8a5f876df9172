"""Telephone codecs and their bit streams."""

from harken.coding.codecs import CODEC_RATE, CODECS, codec_name, transcode
from harken.coding.gsm_stream import encode_gsm, read_gsm

__all__ = ["CODECS", "CODEC_RATE", "codec_name", "encode_gsm", "read_gsm", "transcode"]
