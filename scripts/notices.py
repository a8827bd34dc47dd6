"""Prints the licence notices of all that is compiled into Syntone, from the lock files.

python3 scripts/notices.py desktop > NOTICES.txt    for the command and the plug-in, on every system
python3 scripts/notices.py page                     for the web page, after `npm ci` in web/
"""

import json
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DESKTOPS = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-pc-windows-gnu",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
]

# The licences that Syntone may ship, the most preferred first, each with words that only its text has.
LICENCES = {
    "MIT": "Permission is hereby granted, free of charge, to any person obtaining a copy of this software",
    "Apache-2.0": "TERMS AND CONDITIONS FOR USE, REPRODUCTION, AND DISTRIBUTION",
    "Apache-2.0 WITH LLVM-exception": "LLVM Exceptions to the Apache 2.0 License",
    "BSD-3-Clause": "Neither the name of",
    "BSL-1.0": "Boost Software License",
    "ISC": "Permission to use, copy, modify, and/or distribute",
    "MPL-2.0": "Mozilla Public License Version 2.0",
    "Unicode-3.0": "UNICODE LICENSE V3",
    "Zlib": "Altered source versions must be plainly marked",
    "Unlicense": None,
}
# Each font's own file is given, from VENDORED.
FONT_LICENCES = ["OFL-1.1", "Ubuntu-font-1.0"]

# C code and fonts inside a crate, which have licences of their own.
VENDORED = {
    "aotuv_lancer_vorbis_sys": {"libvorbis": "vorbis_vendor/COPYING"},
    "ogg_next_sys": {"libogg": "ogg_vendor/COPYING"},
    "dejavu": {"DejaVu fonts": "assets/dejavu-fonts-ttf-2.37/LICENSE"},
    "epaint_default_fonts": {
        "Hack font": "fonts/Hack-Regular.txt",
        "Noto Emoji font": "fonts/OFL.txt",
        "Ubuntu font": "fonts/UFL.txt",
        "emoji-icon-font": "fonts/emoji-icon-font-mit-license.txt",
    },
    "tracing-core": {"spin": "src/spin/LICENSE"},
}

HEADER = """\
Syntone is under the MIT or the Apache 2.0 licence, as you choose. It contains Rust's standard library, which has the
same licences, and the software and fonts below. Where one offers a choice of licences, the one that is used is shown.

None has been changed. The source of each crate, the ones under the Mozilla Public License included, is at
https://crates.io/crates/NAME/VERSION."""

# A licence's title and its lines of copyright, before its terms.
HEAD = re.compile(r"\A[#\s]*(?:(?:The )?MIT Licen[cs]e(?: \(MIT\))?)?((?:\s*Copyright (?:\([cC]\)|©|\d)[^\n]*)*)")


@dataclass
class Package:
    name: str
    version: str
    expression: str
    authors: list[str]
    folder: Path


@dataclass
class Notice:
    title: str
    holders: list[str]
    terms: str


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT).decode()


def crates(roots: list[str], targets: list[str]) -> Iterator[Package]:
    """Macros and build scripts leave none of their code in a binary."""
    choice = [f"--package={root}" for root in roots] + [f"--target={target}" for target in targets]
    tree = cargo("tree", *choice, "--edges=normal,no-proc-macro", "--prefix=none", "--color=never")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    for crate in json.loads(cargo("metadata", "--format-version=1"))["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            folder = Path(crate["manifest_path"]).parent
            yield Package(crate["name"], crate["version"], crate["license"], crate["authors"], folder)


def node_modules(project: Path) -> Iterator[Package]:
    for path, module in json.loads(read(project / "package-lock.json"))["packages"].items():
        if path and not module.get("dev"):
            yield Package(path.split("node_modules/")[-1], module["version"], module["license"], [], project / path)


def read(path: Path) -> str:
    return "\n".join(line.rstrip() for line in path.read_text(encoding="utf-8").splitlines()).strip("\n")


def words(text: str) -> str:
    return " ".join(text.split())


def licences_of(package: Package) -> Iterator[str]:
    for part in package.expression.split(" AND "):
        if part in FONT_LICENCES and package.name in VENDORED:
            continue
        offered = re.split(r" OR | ?/ ?", part.strip("()"))
        licence = next((licence for licence in LICENCES if licence in offered), None)
        if licence is None:
            sys.exit(f"{package.name} is under {part}. If Syntone may ship that, add it to LICENCES.")
        yield licence


def vendored_in(package: Package) -> dict[str, str]:
    return {name: read(package.folder / path) for name, path in VENDORED.get(package.name, {}).items()}


def files_of(package: Package) -> list[str]:
    named = [path for path in package.folder.iterdir() if re.match("licen[cs]e|copying", path.name, re.IGNORECASE)]
    return [read(path) for path in sorted(named) if path.is_file()]


def by_licence(texts: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        for licence, mark in LICENCES.items():
            if mark and mark in words(text):
                found.setdefault(licence, text)
    return found


def split(title: str, text: str) -> Notice:
    """Takes off the lines of copyright, so that packages can share the rest."""
    _, holders, terms = HEAD.split(text, maxsplit=1)
    return Notice(title, [words(line) for line in holders.splitlines() if line.strip()], terms.strip("\n"))


def notices_of(package: Package, standard: dict[str, str]) -> Iterator[Notice]:
    title = f"{package.name} {package.version}"
    own = by_licence(files_of(package))
    for licence in licences_of(package):
        if LICENCES[licence] is None:
            yield Notice(title, [], "Dedicated to the public domain.")
            continue
        notice = split(title, own.get(licence) or standard[licence])
        if licence not in own:
            # The package names its licence, but left the file out.
            authors = [author.split(" <")[0] for author in package.authors] or [f"the authors of {package.name}"]
            notice.holders = [f"Copyright {', '.join(authors)}"]
        if licence == "Apache-2.0":
            # Copies differ only in their layout, and in the appendix on how to apply it.
            notice.terms = split("", standard[licence]).terms
        yield notice
    if (package.folder / "NOTICE").is_file():
        yield Notice(title, [], read(package.folder / "NOTICE"))
    for name, text in vendored_in(package).items():
        yield split(f"{name}, in {title}", text)


def document(packages: list[Package]) -> str:
    packages.sort(key=lambda package: (package.name, package.version))
    standard = by_licence(text for package in packages for text in [*files_of(package), *vendored_in(package).values()])
    standard |= {"MIT": read(ROOT / "LICENSE-MIT"), "Apache-2.0": read(ROOT / "LICENSE-APACHE")}
    groups: dict[str, list[Notice]] = {}
    for package in packages:
        for notice in notices_of(package, standard):
            groups.setdefault(words(notice.terms), []).append(notice)
    sections = [HEADER]
    for group in groups.values():
        lines = [", ".join([notice.title, *notice.holders]) for notice in group]
        wrapped = [textwrap.fill(line, 120, subsequent_indent="    ") for line in lines]
        sections.append("\n".join(wrapped) + "\n\n" + group[0].terms)
    return f"\n\n{'=' * 120}\n\n".join(sections) + "\n"


def main() -> None:
    if sys.argv[1:] == ["desktop"]:
        packages = list(crates(["syntone", "syntone-plugin"], DESKTOPS))
    elif sys.argv[1:] == ["page"]:
        packages = [*crates(["syntone-web"], ["wasm32-unknown-unknown"]), *node_modules(ROOT / "web")]
    else:
        sys.exit(__doc__)
    sys.stdout.buffer.write(document(packages).encode())


if __name__ == "__main__":
    main()
