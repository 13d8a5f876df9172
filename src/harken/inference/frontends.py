"""The front-end that a call is to run."""

import copy
from collections.abc import Mapping
from typing import TypeAlias

from harken.common.files import PathLike, user_path
from harken.enhance import Enhancement
from harken.errors import unknown
from harken.frontends import (
    FRONTENDS,
    GSM_FRONTENDS,
    AudioEnhancer,
    Frontend,
    FrontendSpec,
    make_frontend,
)
from harken.recognizer import SpeechRecognizer
from harken.recognizer.saved import read_saved

# A front-end in any form, or a recogniser that has one. A name wins over a folder of that name.
FrontendSource: TypeAlias = FrontendSpec | SpeechRecognizer | PathLike


def frontend_of(source: FrontendSource, enhance: Enhancement = None) -> Frontend:
    """A front-end of the call's own, with `enhance` in place of its enhancers if that is given."""
    if isinstance(source, Frontend | SpeechRecognizer):
        frontend = copy.deepcopy(source if isinstance(source, Frontend) else source.frontend)
    elif isinstance(source, Mapping):
        frontend = make_frontend(**source)
    elif isinstance(source, str) and (source in GSM_FRONTENDS or FRONTENDS.has(source)):
        frontend = make_frontend(source)
    elif isinstance(source, str) and source.isidentifier() and not user_path(source).exists():
        raise unknown("front-end or model folder", source, [*FRONTENDS.names(), *GSM_FRONTENDS])
    else:
        frontend = read_saved(user_path(source)).frontend
    if enhance is not None:
        frontend.set_enhancement(enhance)
    return frontend.eval()


def enhancer_of(
    source: FrontendSource | AudioEnhancer, enhance: Enhancement = None
) -> AudioEnhancer:
    name = source.reference["name"] if isinstance(source, SpeechRecognizer) else ""
    if isinstance(source, AudioEnhancer):
        source, name = source.frontend, source.tuned_for
    return AudioEnhancer(frontend_of(source, enhance), name if enhance is None else "")
