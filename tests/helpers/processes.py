"""Running code in a new Python process."""

import subprocess
import sys
import textwrap


def python(code, **options):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout
