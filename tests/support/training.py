"""Training through the library alone, without Lightning."""

import harken
from harken import functional as F
from harken.acoustic import GmmOptions, GmmTrainer
from harken.data import AudioBatches
from harken.recognizer import Recognizer
from harken.scoring import total_errors
from harken.search import Hmm, LanguageModel, Lexicon, read_arpa, transcript_graphs


def train(corpus, frontend=None, **options):
    frontend = frontend or harken.make_frontend("mfcc")
    frontend.learn_clean_speech(batch[1:] for batch in AudioBatches(corpus.train[::4], 16000))
    lexicon = Lexicon.read(corpus.lexicon)
    hmm = Hmm(lexicon.phones, GmmOptions(**options).states_per_phone)
    batches = [
        (*frontend(wave, lengths), transcript_graphs([u.text for u in group], lexicon, hmm))
        for group, wave, lengths in AudioBatches(corpus.train, frontend.sample_rate)
    ]
    trainer = GmmTrainer(hmm, F.Moments.of(*batches[-1][:2]).pooled(), GmmOptions(**options))
    for _ in range(trainer.options.passes):
        for batch in batches:
            trainer.accumulate(*batch)
        trainer.update()
    if corpus.language_model:
        language_model = read_arpa(corpus.language_model)
    else:
        language_model = LanguageModel.estimate([u.text for u in corpus.train], order=1)
    return Recognizer(frontend, trainer.gmm, hmm, lexicon, language_model)


def wer(recognizer, utterances):
    said, heard = [], []
    for group, wave, lengths in AudioBatches(utterances, recognizer.frontend.sample_rate):
        said += [utterance.text for utterance in group]
        heard += recognizer.recognize(wave, lengths)
    return total_errors(said, heard).wer
