"""Reading the config."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from foxspec.errors import FoxspecError
from foxspec.inputs.names import name_key
from foxspec.inputs.table import column_name
from foxspec.inputs.text import read_text
from foxspec.settings.root import Settings
from foxspec.settings.samples import read_samples
from foxspec.settings.typed import validated

DEFAULT_FILE = Path("config/config.yaml")
MAX_CONFIG_BYTES = 10_000_000


class _TextLoader(yaml.BaseLoader):
    """Every value stays text until its key says what it is: YAML alone reads 01:44:04 as the number 6244."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            twice = Counter(key.value for key, _ in node.value).most_common(1)[0][0]
            raise yaml.MarkedYAMLError(problem=f"`{twice}` is given twice", problem_mark=node.start_mark)
        return mapping


def load_settings(files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Settings:
    """Later files win over earlier ones, and `overrides` over all. The sample sheet is merged into `targets`."""
    typed: dict[str, Any] = {}
    for layer in (*map(_read, files), overrides or {}):
        typed = _merged(typed, layer)
    source = ", ".join(map(str, files)) or "the config"
    settings = validated(Settings, typed, source)
    targets = tuple(dict.fromkeys(settings.targets + (read_samples(settings.samples) if settings.samples else ())))
    names = Counter(key for target in targets for key in {name_key(name) for name in (target.name, *target.aliases)})
    if twice := [t.name for t in targets if any(names[name_key(name)] > 1 for name in (t.name, *t.aliases))]:
        raise FoxspecError(f"{source}: these targets share a name or an alias: {', '.join(map(repr, twice))}")
    return settings.model_copy(update={"targets": targets, "samples": None})


def default_files() -> list[Path]:
    return [DEFAULT_FILE] if DEFAULT_FILE.is_file() else []


def _read(path: Path) -> Mapping[str, Any]:
    try:
        typed = yaml.load(read_text(path, MAX_CONFIG_BYTES).replace("\t", "  "), _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise FoxspecError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise FoxspecError(f"{path}: not valid YAML: {error}") from None
    if not isinstance(typed or {}, dict):
        raise FoxspecError(f"{path}: a config must be a list of `key: value` lines")
    return typed or {}


def _merged(base: Mapping[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    merged, spellings = dict(base), {column_name(str(key)): key for key in base}
    for key, value in layer.items():
        earlier = merged.pop(spellings.pop(column_name(str(key)), ""), None)
        both_sections = isinstance(earlier, Mapping) and isinstance(value, Mapping)
        merged[key] = _merged(earlier, value) if both_sections else value
    return merged
