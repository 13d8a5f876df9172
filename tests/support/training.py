"""Training through the library alone, without Lightning."""

import harken
from harken.acoustic import GMM_TRAINERS, FeatureBatch
from harken.data import AudioBatches
from harken.recognizer import Recognizer
from harken.scoring import total_errors
from harken.search import LanguageModel, Lexicon


def run_passes(passes, batches):
    for visit in passes:
        for batch in batches:
            visit(batch)


def train(corpus, name="gmm_mono", **options):
    frontend, lexicon = harken.make_frontend("mfcc"), Lexicon.read(corpus.lexicon)
    frontend.learn_clean_speech(batch[1:] for batch in AudioBatches(corpus.train[::4], 16000))
    batches = [
        FeatureBatch(
            *zip(*((u.id, u.text, u.speaker) for u in group), strict=True), *frontend(wave, lengths)
        )
        for group, wave, lengths in AudioBatches(corpus.train, frontend.sample_rate)
    ]
    kind = GMM_TRAINERS[name]
    trainer = kind(lexicon, kind.options_type(**{"mmi_passes": 0} | options), frontend.statics)
    run_passes(trainer.passes(), batches)
    language_model = LanguageModel.estimate([u.text for u in corpus.train], order=1)
    return Recognizer(frontend, trainer.scorer, trainer.hmm, lexicon, language_model)


def wer(recognizer, utterances):
    said, heard = [], []
    for group, wave, lengths in AudioBatches(utterances, recognizer.frontend.sample_rate):
        said += [utterance.text for utterance in group]
        heard += recognizer.recognize(wave, lengths)
    return total_errors(said, heard).wer
