"""Audio and text files, corpora, noise and batches."""

from harken.audio import AudioFile, Recording, Samples, wav_bytes, write_audio
from harken.common.files import atomic_file, write_file
from harken.data.batching import AudioBatches, Batch, read_batch
from harken.data.conditions.coded import Coded, add_codec, coding_of
from harken.data.conditions.condition import CLEAN, Condition
from harken.data.conditions.noise import add_noise, noise_source
from harken.data.conditions.perturbation import at_speed
from harken.data.corpora.an4 import load_an4
from harken.data.corpora.digits import synthetic_digits
from harken.data.corpus import Corpus, Utterance, sample_utterances, seeded
from harken.data.feature_files.folder import FeatureFolder
from harken.data.features import (
    SpeakerMoments,
    among_speakers,
    batch_features,
    moments_of,
    signal_of,
    speaker_moments,
)
from harken.data.lists.inputs import load_files, read_utterances
from harken.data.shelf import Shelf
from harken.data.speech import (
    Speech,
    babble_talkers,
    require_distinct_ids,
    require_file_names,
    require_reference_words,
    utterances_of,
)
from harken.data.text.csv_files import Row, write_csv
from harken.data.text.textfile import read_lines
from harken.data.text.timings import format_ctm, format_textgrid, nist_id
from harken.data.text.words import split_words, word_keys

__all__ = [
    "CLEAN",
    "AudioBatches",
    "AudioFile",
    "Batch",
    "Coded",
    "Condition",
    "Corpus",
    "FeatureFolder",
    "Recording",
    "Row",
    "Samples",
    "Shelf",
    "SpeakerMoments",
    "Speech",
    "Utterance",
    "add_codec",
    "add_noise",
    "among_speakers",
    "at_speed",
    "atomic_file",
    "babble_talkers",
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
    "require_distinct_ids",
    "require_file_names",
    "require_reference_words",
    "sample_utterances",
    "seeded",
    "signal_of",
    "speaker_moments",
    "split_words",
    "synthetic_digits",
    "utterances_of",
    "wav_bytes",
    "word_keys",
    "write_audio",
    "write_csv",
    "write_file",
]
