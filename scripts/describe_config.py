"""Write the config's JSON schema, and the tables of keys in docs/config.md, from src/foxspec/settings."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import yaml

from foxspec.settings.base import Section
from foxspec.settings.root import Settings
from foxspec.settings.targets import TargetSettings

ROOT = Path(__file__).resolve().parents[1]
MANUAL, SCHEMA = ROOT / "docs" / "config.md", ROOT / "workflow" / "schemas" / "config.schema.yaml"
MARK = "<!-- scripts/describe_config.py writes what follows. -->\n"


def tables(title: str, model: type[Section]) -> Iterator[str]:
    yield f"\n## {title}\n\n| key | default | meaning |\n|---|---|---|\n"
    sections = {}
    for name, field in model.model_fields.items():
        if isinstance(field.default, Section):
            sections[f"`{name}`"] = type(field.default)
            continue
        unset = field.is_required() or field.default in (None, (), {})
        default = "" if unset else "`" + json.dumps(field.default, default=str).strip('"') + "`"
        choices = [choice for kind in (field.annotation, *get_args(field.annotation)) for choice in get_args(kind)]
        words = ", ".join(f"`{choice}`" for choice in choices if isinstance(choice, str))
        yield f"| `{name}` | {default} | {field.description}{f' Choices: {words}.' if words else ''} |\n"
    if model is Settings:
        sections = {"Each of `targets`": TargetSettings} | sections
    for name, section in sections.items():
        yield from tables(name, section)


def wanted() -> dict[Path, str]:
    schema = yaml.safe_dump(Settings.model_json_schema(), allow_unicode=True, sort_keys=False, width=110)
    return {
        SCHEMA: "# Written by scripts/describe_config.py, for editors and the workflow catalog.\n" + schema,
        MANUAL: MANUAL.read_text().partition(MARK)[0] + MARK + "".join(tables("Top level", Settings)),
    }


if __name__ == "__main__":
    for path, text in wanted().items():
        path.write_text(text)
