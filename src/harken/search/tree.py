"""Decision trees that tie the states of triphones."""

from collections.abc import Sequence
from typing import Any

# A state's number, or a question about a neighbour:
# {"side": "left" or "right", "phones": [...], "yes": Tree, "no": Tree}.
Tree = Any


def look_up(tree: Tree, left: str | None, right: str | None) -> int:
    while not isinstance(tree, int):
        neighbour = left if tree["side"] == "left" else right
        tree = tree["yes"] if neighbour in tree["phones"] else tree["no"]
    return tree


def leaves(tree: Tree) -> Sequence[int]:
    return [tree] if isinstance(tree, int) else [*leaves(tree["yes"]), *leaves(tree["no"])]
