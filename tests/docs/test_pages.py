"""The manual's links lead somewhere, and the commands and settings that it shows exist."""

import functools
import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest
from msgspec import inspect

from tests.support.command_line import output_of
from vorvel_hft.venue.config.settings import Settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.S | re.M)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


@functools.cache
def anchors(page):
    """As GitHub makes them."""
    found = set()
    for heading in re.findall(r"^#+ +(.*)", prose(page), re.M):
        words = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", heading)
        slug = re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-")
        found.add(next(one for n in range(99) if (one := f"{slug}-{n}" if n else slug) not in found))
    return found


def links(page):
    for linked, source in re.findall(r'\]\(([^)\s]+)\)|src="([^"]+)"', prose(page)):
        if not re.match(r"\w+:", link := linked or source):
            path, _, anchor = link.partition("#")
            yield link, (page.parent / path).resolve() if path else page, anchor


def broken_links(pages):
    return [
        f"{page.name}: {link}"
        for page in pages
        for link, target, anchor in links(page)
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target))
    ]


def test_every_relative_link_and_anchor_resolves():
    assert broken_links(PAGES) == []


def test_every_link_of_the_installed_manual_resolves_too(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.syspath_prepend(ROOT)  # so that setup.py's own change of the path is undone
    for folder, (source,) in runpy.run_path("setup.py")["shared_files"](tmp_path / "scratch"):
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        shutil.copy(source, tmp_path / folder)
    assert broken_links(tmp_path / "share/vorvel" / page.relative_to(ROOT) for page in PAGES) == []


def test_every_page_is_linked_from_another():
    linked = {target for page in PAGES for _, target, _ in links(page) if target != page}
    assert [page.name for page in PAGES[1:] if page.resolve() not in linked] == []


@functools.cache
def help_of(*words):
    return output_of(*words, "--help")


def commands(page):
    """The words after `vorvel`, in blocks and in code spans."""
    lines = [line for _, block in BLOCK.findall(page.read_text("utf-8")) for line in block.splitlines()]
    for line in lines + re.findall(r"`([^`]+)`", prose(page)):
        if found := re.match(r"(?:\$ )?vorvel\s+([a-z][^#|&>]*)", line.strip()):
            yield re.sub(r'"[^"]*"', "TEXT", found[1]).split()


def test_every_command_and_option_that_is_shown_exists():
    unknown = []
    for page in PAGES:
        for command, *words in commands(page):
            rest = words[2:] if words[:1] == ["--config"] else words
            verb = rest[:1] if command in ("admin", "journal", "report") else []
            verb = [word for word in verb if re.fullmatch(r"[a-z][a-z0-9-]*", word)]
            known = re.findall(r"[\w-]+", help_of(command) + help_of(command, *verb))
            shown = verb + re.findall(r"--[a-z][\w-]*", " ".join(words))
            unknown += [f"{page.name}: vorvel {command} {word}" for word in shown if word not in known]
    assert unknown == []


@pytest.mark.parametrize("words", [[], ["journal"]])
def test_no_commands_summary_is_cut_short_in_the_help(words):
    listed = help_of(*words).partition("commands:")[2]
    assert listed
    assert "..." not in listed


def keys_of(info, prefix=""):
    """Every dotted key that a type takes. A table that takes any key ends in a star."""
    match info:
        case inspect.StructType():
            for field in info.fields:
                yield prefix + field.encode_name
                yield from keys_of(field.type, f"{prefix}{field.encode_name}.")
        case inspect.UnionType():
            for choice in info.types:
                yield from keys_of(choice, prefix)
        case inspect.Metadata():
            yield from keys_of(info.type, prefix)
        case inspect.CollectionType():
            yield from keys_of(info.item_type, prefix)
        case inspect.DictType():
            yield prefix + "*"


def unknown_keys(value, known, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from unknown_keys(item, known, prefix)
    elif isinstance(value, dict) and prefix + "*" not in known:
        for key, inner in value.items():
            if prefix + key in known:
                yield from unknown_keys(inner, known, f"{prefix}{key}.")
            else:
                yield prefix + key


def test_every_setting_that_is_shown_exists():
    known = set(keys_of(inspect.type_info(Settings)))
    unknown = [
        f"{page.name}: {key}"
        for page in PAGES
        for language, block in BLOCK.findall(page.read_text("utf-8"))
        if language == "toml"
        for key in unknown_keys(tomllib.loads(block), known)
    ]
    assert unknown == []


def test_every_setting_is_in_the_manual():
    words = set(re.findall(r"\w+", " ".join(page.read_text("utf-8") for page in PAGES)))
    keys = keys_of(inspect.type_info(Settings))
    assert [key for key in keys if key.rpartition(".")[2] not in words | {"*"}] == []
