"""Audio and text files, corpora, noise and batches."""

from harken.data.an4 import load_an4
from harken.data.atomic import atomic_file, write_file
from harken.data.audio import AudioFile, Recording, Samples, wav_bytes, write_audio
from harken.data.batching import AudioBatches, Batch, read_batch
from harken.data.coded import Coded, add_codec, coding_of
from harken.data.corpus import Corpus, Utterance, sample_utterances, seeded
from harken.data.digits import synthetic_digits
from harken.data.feature_folder import FeatureFolder
from harken.data.features import (
    SpeakerMoments,
    batch_features,
    moments_of,
    signal_of,
    speaker_moments,
)
from harken.data.inputs import load_files, read_utterances
from harken.data.noise import add_noise, noise_source
from harken.data.perturbation import at_speed
from harken.data.shelf import Shelf
from harken.data.textfile import read_lines
from harken.data.timings import format_ctm, format_textgrid, nist_id
from harken.data.words import split_words, word_keys

__all__ = [
    "AudioBatches",
    "AudioFile",
    "Batch",
    "Coded",
    "Corpus",
    "FeatureFolder",
    "Recording",
    "Samples",
    "Shelf",
    "SpeakerMoments",
    "Utterance",
    "add_codec",
    "add_noise",
    "at_speed",
    "atomic_file",
    "batch_features",
    "coding_of",
    "format_ctm",
    "format_textgrid",
    "load_an4",
    "load_files",
    "moments_of",
    "nist_id",
    "noise_source",
    "read_batch",
    "read_lines",
    "read_utterances",
    "sample_utterances",
    "seeded",
    "signal_of",
    "speaker_moments",
    "split_words",
    "synthetic_digits",
    "wav_bytes",
    "word_keys",
    "write_audio",
    "write_file",
]
