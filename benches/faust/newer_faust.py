"""The `faust` command of the version that is in cyfaust: `newer_faust.py FILE OPTION...`, or `--version`."""

import sys
from pathlib import Path

from cyfaust import cyfaust

LIBRARIES = Path(cyfaust.__file__).parent / "resources" / "libraries"


def translate(source: str, options: list[str]) -> bool:
    # It drops `-vec` without a word, but takes the long form.
    options = ["--vectorize" if option == "-vec" else option for option in options]
    language = [] if "-lang" in options else ["-lang", "cpp"]
    return bool(cyfaust.generate_auxfiles_from_file(source, *language, "-I", str(LIBRARIES), *options))


if __name__ == "__main__":
    if sys.argv[1] == "--version":
        print(cyfaust.get_version())
    elif not translate(sys.argv[1], sys.argv[2:]):
        sys.exit(f"Faust could not translate {sys.argv[1]}")
