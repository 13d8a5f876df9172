"""The sizes beyond which input is refused. docs/data.md lists them."""

LINE_CHARACTERS = 1 << 20
UTTERANCE_HOURS = 12
SAMPLE_RATES = (1_000, 768_000)
# Frames times states of one utterance's graph, each of which costs eight bytes.
TRELLIS_CELLS = 1 << 30
MODEL_PARAMETERS = 1_000_000_000
MODEL_FILE_BYTES = 8 << 30
DESCRIPTION_BYTES = 64 << 20
NGRAMS = 100_000_000
