from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_and_show_something_but_no_warning(path, tmp_path, request, monkeypatch):
    if path.stem in ("whisper", "adaptation"):
        monkeypatch.setenv("HARKEN_DATA", str(request.getfixturevalue("real_data")))
        request.getfixturevalue("whisper_folder")
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert notebook.cells[-1].outputs
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
