"""Write settings.md from the declarations. Run it after changing one; a test checks that."""

import json
from pathlib import Path

from mec_env._files.scenarios import _toml
from mec_env._settings.dynamics import DYNAMICS
from mec_env._settings.fields import FIELDS

PAGE = Path(__file__).with_name("settings.md")


def shown(default):
    return "none" if default is None else _toml(json.loads(json.dumps(default)))


def table(settings):
    lines = ["| Name | Default | Meaning |", "| --- | --- | --- |"]
    for name, setting in settings.items():
        idle = ", ".join(reason.split(";")[0] for reason in setting.idle)
        meaning = setting.explained() + (f" (unused {idle})" if idle else "")
        lines.append(f"| `{name}` | {shown(setting.default)} | {meaning} |")
    return "\n".join(lines)


def page():
    return f"""# All settings

Give these to `gym.make`, to `--set`, or in a scenario file. One that is per user, server or task
also takes `{{"choice": [...]}}`, `{{"uniform": [low, high]}}` or `{{"each": [...]}}`. One that is
unused draws a warning.

## The network

{table(FIELDS)}

## The dynamic environment

{table(DYNAMICS)}
"""


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
