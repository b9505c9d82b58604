"""The TOML file that overrides a site's or a plant's assumptions. docs/files.md lists its keys."""

import tomllib
from collections.abc import Mapping
from typing import Any

from wragsa._checks import one_of, unknown
from wragsa.io.rows import FilePath, open_text, reading

FORMAT_VERSION = 1
Settings = FilePath | Mapping[str, Any] | None
Bounds = tuple[float, float] | None  # None leaves the check of a value to its user


def read_settings(source: Settings, known: Mapping[str, Mapping[str, Bounds]]) -> dict[str, dict[str, Any]]:
    """A table for every section of `known`, from a TOML file or a mapping of the same shape."""
    if source is None or isinstance(source, Mapping):
        return _checked(dict(source or {}), known)
    with reading(source), open_text(source, [], 2**20) as file:
        try:
            return _checked(tomllib.loads(file.read()), known)
        except tomllib.TOMLDecodeError as error:
            raise ValueError(f"this is not valid TOML: {error}. Write lines like shear = 0.2 under [site].") from None


def _checked(given: dict[str, Any], known: Mapping[str, Mapping[str, Bounds]]) -> dict[str, dict[str, Any]]:
    if (version := given.pop("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise ValueError(f"These settings have version {version!r}; this wragsa reads {FORMAT_VERSION}: upgrade.")
    for section, table in given.items():
        if not isinstance(table, Mapping):
            keys = [f"{name}.{key}" for name in known for key in known[name]]
            raise ValueError(f"Keys belong under a [section]. {unknown('key', section, keys)}")
        one_of("section", section, known)
        for key, value in table.items():
            one_of(f"key in [{section}]:", key, known[section])
            if (bounds := known[section][key]) and (
                isinstance(value, bool) or not isinstance(value, int | float) or not bounds[0] <= value <= bounds[1]
            ):
                raise ValueError(f"[{section}] {key} is {value!r}. Give a number from {bounds[0]:g} to {bounds[1]:g}.")
    return {section: dict(given.get(section, {})) for section in known}
