import numpy as np
import pytest
import soundfile
import torch

import harken
from harken.testing import speechlike

lhotse = pytest.importorskip("lhotse")
from harken.data.lhotse_extractor import HarkenConfig, HarkenExtractor  # noqa: E402


@pytest.mark.parametrize("name", ["swlp", "torchaudio_mfcc", "dharanipragada_rao", "kallasjoki"])
def test_features_are_stored_and_loaded_through_lhotse(name, tmp_path):
    for samples in (3999, 4000, 4079, 4080, 4100, 300):
        soundfile.write(
            tmp_path / f"{samples}.wav", speechlike(1, samples)[0].numpy(), 16000, "FLOAT"
        )
    recordings = map(lhotse.Recording.from_file, tmp_path.glob("*.wav"))
    cuts = lhotse.CutSet.from_cuts(recording.to_cut() for recording in recordings)
    extractor = HarkenExtractor(HarkenConfig(name))
    stored = cuts.compute_and_store_features(
        extractor, tmp_path / "a", storage_type=lhotse.NumpyFilesWriter, progress_bar=False
    )
    batched = cuts.compute_and_store_features_batch(
        extractor, tmp_path / "b", num_workers=0, storage_type=lhotse.NumpyFilesWriter
    )
    padded = cuts.compute_and_store_features_batch(
        extractor, tmp_path / "c", num_workers=0, collate=True, storage_type=lhotse.NumpyFilesWriter
    )
    for cut in (*stored, *batched, *padded):
        lhotse.validate(cut, read_data=True)
        expected = extractor.extract(cut.load_audio(), 16000)
        np.testing.assert_allclose(cut.load_features(), expected, atol=1e-4)


def test_frames_lie_where_those_of_lhotses_own_fbank_do():
    wave, options = speechlike(1, 8000).float(), {"input_scale": 1.0, "n_mels": 23}
    ours = HarkenExtractor(HarkenConfig("kaldi_fbank", options)).extract(wave, 16000)
    theirs = lhotse.Fbank(lhotse.FbankConfig(num_filters=23, high_freq=0.0)).extract(wave, 16000)
    torch.testing.assert_close(ours[2:-2], torch.as_tensor(theirs)[2:-2], atol=2e-3, rtol=0)


def test_a_tuned_front_end_survives_lhotses_yaml(tmp_path):
    frontend, wave = harken.make_frontend(enhance="mfns"), speechlike(1, 4000).float()
    frontend.enhancers["mfns"].alpha.assign(2.5)
    HarkenExtractor.of(frontend).to_yaml(tmp_path / "x.yaml")
    loaded = lhotse.FeatureExtractor.from_yaml(tmp_path / "x.yaml")
    assert torch.equal(loaded.frontend(wave)[0], frontend(wave)[0])
    with pytest.raises(harken.HarkenError, match="16000 Hz, not 1 at 8000"):
        loaded.extract(wave, 8000)
