"""The labels of clusters and fixed effects, as the integers that the compiled module takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._operands import Array, is_pandas

LabelSets: TypeAlias = Sequence[ArrayLike] | ArrayLike
Codes: TypeAlias = NDArray[np.int64]


class Numbered(NamedTuple):
    levels: Array
    """The distinct labels, in rising order."""
    codes: Codes
    """The place of each row's label among them."""


def label_sets(given: Any, name: str) -> list[Any]:  # noqa: ANN401
    """A list of sets, from a list of them, from the columns of a table, or from a single one."""
    if is_pandas(given):
        return [column for _, column in given.items()] if given.ndim == 2 else [given]
    if isinstance(given, np.ndarray):
        return list(given.T) if given.ndim == 2 else [given]
    if isinstance(given, list | tuple):
        return [given] if given and np.ndim(given[0]) == 0 else list(given)
    if np.ndim(given) == 1:
        return [given]
    raise TypeError(f"sketchls: {name} must be a list of arrays of labels, but is {given!r}")


def _is_missing(label: object) -> bool:
    return label is None or (label == label) not in (True, np.True_)


def numbered(given: Any, name: str) -> Numbered:  # noqa: ANN401
    if np.ma.is_masked(given):
        raise ValueError(f"sketchls: {name} has masked labels")
    # NumPy would turn a NaN among strings into the label "nan".
    has_text = isinstance(given, list | tuple) and any(isinstance(label, str) for label in given)
    labels = np.asarray(given, dtype=object if has_text else None)
    if labels.ndim != 1:
        raise ValueError(f"sketchls: each set in {name} must be a vector of labels")
    if hasattr(given, "isna"):
        missing = np.asarray(given.isna())
    elif labels.dtype.kind == "O":
        missing = np.fromiter(map(_is_missing, labels), bool, len(labels))
    else:
        missing = labels != labels
    if missing.any():
        raise ValueError(f"sketchls: {name} has no label in row {missing.argmax()}")
    if np.can_cast(labels.dtype, np.int64):
        codes = _core.number_labels(np.require(labels, np.int64, ["C", "A"]))
        levels = np.empty(codes.max(initial=-1) + 1, labels.dtype)
        levels[codes] = labels
        return Numbered(levels, codes)
    if labels.dtype.kind != "O":
        levels, places = np.unique(labels, return_inverse=True)
        return Numbered(levels, places.astype(np.int64))
    try:
        distinct = sorted(set(labels))
    except TypeError as error:
        raise TypeError(f"sketchls: the labels of {name} cannot be ordered: {error}") from None
    place = {label: i for i, label in enumerate(distinct)}
    codes = np.fromiter(map(place.__getitem__, labels), np.int64, len(labels))
    return Numbered(np.fromiter(distinct, object, len(distinct)), codes)


def codes_among(levels: Array, given: object, name: str) -> Codes:
    """The place of each label among levels that are known, or −1."""
    new = numbered(given, name)
    place = {label: i for i, label in enumerate(levels)}
    known: Codes = np.array([place.get(label, -1) for label in new.levels], dtype=np.int64)
    return known[new.codes]
