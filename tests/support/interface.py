"""What programs can see of harken. On a release, `python interface.py OUT.json` freezes that."""

import ast
import inspect
import json
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path

import hydra
from omegaconf import OmegaConf

import harken
from harken.common.startup import CONFIG_DIR

ALSO = ("experiments.train.train_recognizer", "experiments.tune.tune_recognizer")
ALSO += ("experiments.run.Run", "experiments.gmm_training.GmmTraining")
ALSO += ("experiments.loops.Loop", "experiments.progress.Progress")


def parameters(function):
    """As in a signature, with `=` after those that have a default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    marks = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "^"}
    return [marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty) for p in found]


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("harken")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def entries(name):
    """The name with its parameters, and the same for each of its members."""
    value = pkgutil.resolve_name(name)
    own = str(getattr(value, "__module__", "")).startswith("harken")
    yield name, parameters(value) if own else []
    for member in members(value) if own and inspect.isclass(value) else ():
        attribute = getattr(value, member, None)
        yield f"{name}.{member}", parameters(attribute) if inspect.isroutine(attribute) else []


def config_keys(command, *overrides):
    def flattened(section, prefix=""):
        for key, value in section.items():
            yield prefix + key
            yield from flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else ()

    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        return list(flattened(OmegaConf.to_container(hydra.compose(command, list(overrides)))))


def names():
    found = {f"harken.{name}" for name in (*harken.__all__, *ALSO)}
    for module in pkgutil.walk_packages(harken.__path__, "harken."):
        if not module.name.endswith("__main__"):
            found |= {
                f"{module.name}.{n}" for n in getattr(import_module(module.name), "__all__", ())
            }
    for page in (*CONFIG_DIR.parent.glob("docs/*.md"), CONFIG_DIR.parent / "README.md"):
        text = page.read_text("utf-8")
        found |= set(re.findall(r"`(harken\.[\w.]*\w)", text))
        for module, listed in re.findall(r"from (harken\S*) import (.*)", text):
            found |= {f"{module}.{name}" for name in listed.split(", ")}
    return sorted(found)


def modules():
    """The public names that each module defines. Kernels are reached only through `functional`."""
    found, package = {}, Path(harken.__file__).parent
    for path in sorted(package.rglob("*.py")):
        parts = path.relative_to(package.parent).with_suffix("").parts
        if not {"kernels", "__main__"} & set(parts):
            defined = (
                name for node in ast.parse(path.read_bytes()).body for name in names_in(node)
            )
            public = [name for name in defined if name[0] != "_" and len(name) > 1]
            found[".".join(parts).removesuffix(".__init__")] = public
    return found


def names_in(node):
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    targets = getattr(node, "targets", [node.target] if isinstance(node, ast.AnnAssign) else [])
    return [own.id for target in targets for own in ast.walk(target) if isinstance(own, ast.Name)]


def configs():
    """The keys of each command, and those that each choice from a group adds."""
    found = {path.stem: config_keys(path.stem) for path in sorted(CONFIG_DIR.glob("*.yaml"))}
    for path in sorted(CONFIG_DIR.glob("*/*.yaml")):
        if (group := path.parent.name) != "shared":
            line = ("compare" if group == "experiment" else "train", f"{group}={path.stem}")
            found[" ".join(line)] = [k for k in config_keys(*line) if k.startswith(f"{group}.")]
    return found


if __name__ == "__main__":
    frozen = {
        "names": dict(entry for name in names() for entry in entries(name)),
        "configs": configs(),
        "modules": modules(),
    }
    frozen = {part: {k: " ".join(v) for k, v in rows.items()} for part, rows in frozen.items()}
    Path(sys.argv[1]).write_text(json.dumps(frozen, indent=0) + "\n")
