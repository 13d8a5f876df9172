import io
import socket
import tarfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from harken import HarkenError
from harken.data import load_an4, word_keys
from harken.data.corpora import an4 as module

FILES = {
    **{f"etc/an4_{part}.fileids": f"clstk/ann/{part}1" for part in ("train", "test")},
    **{f"etc/an4_{part}.transcription": f"<s> GO </s> ({part}1)" for part in ("train", "test")},
    "etc/an4.dic": "GO G OW",
    "wav/clstk/ann/train1.wav": "audio",
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / "true" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "true" / name).write_text(text)
    monkeypatch.setattr(module, "CONTENT_SHA256", module.content_digest(tmp_path / "true"))
    monkeypatch.setattr(module, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


@pytest.fixture
def serve(tmp_path):
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def publish(files, keep=None):
        with tarfile.open(path := tmp_path / "an4.tar.gz", "w:gz") as archive:
            for name, text in files.items():
                member = tarfile.TarInfo(f"an4-commit/{name}")
                member.size = len(text)
                archive.addfile(member, io.BytesIO(text.encode()))
        path.write_bytes(path.read_bytes()[:keep])
        return f"http://127.0.0.1:{server.server_port}/an4.tar.gz"

    yield publish
    server.shutdown()
    server.server_close()


def test_downloads_once_and_writes_only_inside_the_cache(cache, serve, tmp_path):
    url = serve({**FILES, "../../../escaped": "x"})
    corpus = load_an4(url=url)
    assert (corpus.train[0].id, corpus.train[0].speaker) == ("train1", "ann")
    assert not list(tmp_path.rglob("escaped"))
    (tmp_path / "an4.tar.gz").unlink()
    assert load_an4(url=url) == corpus


@pytest.mark.parametrize(
    ("files", "keep", "message"),
    [({**FILES, "wav/clstk/ann/train1.wav": "other"}, None, "checksum"), (FILES, 150, "download")],
)
def test_a_bad_download_leaves_nothing_behind(cache, serve, files, keep, message):
    with pytest.raises(HarkenError, match=message):
        load_an4(url=serve(files, keep))
    assert not list(cache.iterdir())


def test_without_a_network_it_says_what_to_do(cache):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(HarkenError, match=f"{module.COMMIT}.*data.root=DIR"):
            load_an4(url=f"http://127.0.0.1:{closed.getsockname()[1]}/an4.tar.gz")


def test_a_wrong_root_is_explained(tmp_path):
    with pytest.raises(HarkenError, match="holds etc/ and wav/"):
        load_an4(tmp_path)


def test_the_real_corpus_has_its_published_size_and_our_checksum(an4, real_data):
    assert (len(an4.train), len({u.speaker for u in an4.train}), len(an4.test)) == (948, 74, 130)
    assert sum(len(word_keys(u.text)) for u in an4.test) == 773
    assert module.content_digest(real_data / "an4") == module.CONTENT_SHA256


def test_the_language_model_may_be_another_or_be_left_to_training(real_data, tmp_path):
    found = [load_an4(real_data / "an4", language_model=own) for own in ("own", tmp_path, None)]
    assert [own.language_model for own in found] == [real_data / "an4/etc/an4.lm", tmp_path, None]
