"""Parses XML as a stream. It refuses entities, and takes no notice of namespaces."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from orchestrator.common import text as limits
from orchestrator.common.errors import BadInput

MOST_DEPTH = 200
ELEMENTS_PER_POINT = 4  # the most that a point of a KML track takes, with a little of its own data
_CHUNK = 1 << 16
_PROLOGUE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<![A-Za-z][^>]*>|\]>)*+", re.DOTALL)
_TAG = re.compile(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)[\s/>]")


class Found(NamedTuple):
    element: Element
    parent: Element


def root_of(text: str) -> str | None:
    """The name of the outermost element. None if the text is not XML."""
    prologue = _PROLOGUE.match(text)
    tag = prologue and _TAG.match(text, prologue.end())
    # A table's header may be <DATE>,<TIME>, and then no tag is ever closed.
    return tag[1] if tag and ("</" in text or "/>" in text or "<?xml" in text[:1000]) else None


def body_of(file: Path, text: str) -> str:
    """The text without its declaration: it is decoded already, so the encoding no longer holds."""
    refuse_entities(file, text)
    return re.sub(r"\A(\s*)<\?xml\s[^>]*\?>", r"\1", text)


def refuse_entities(file: Path, text: str) -> None:
    if "<!ENTITY" in text:
        raise entity_refusal(file)


def entity_refusal(file: Path) -> BadInput:
    return BadInput(
        f"{file} declares XML entities, which can expand into gigabytes. Export it afresh."
    )


def elements(file: Path, text: str, tags: Collection[str]) -> Iterator[Found]:
    """Each element with one of `tags`, as it ends. It is then taken out of its parent."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    opened: list[tuple[Element, int]] = []  # each with the number of elements held before it
    ended: list[Found] = []
    held = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal held
        opened.append((builder.start(name.rpartition(":")[2], attributes), held))
        held += 1
        if len(opened) > MOST_DEPTH:
            raise BadInput(f"{file} nests its elements over {MOST_DEPTH} deep. Export it afresh.")

    def end(_name: str) -> None:
        nonlocal held
        element, held_before = opened.pop()
        builder.end(element.tag)
        if element.tag in tags and opened:
            del opened[-1][0][-1]
            held = held_before
            ended.append(Found(element, opened[-1][0]))

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    body = body_of(file, text)
    for at in range(0, len(body) + 1, _CHUNK):
        try:
            parser.Parse(body[at : at + _CHUNK], at + _CHUNK > len(body))
        except (expat.ExpatError, ValueError) as error:
            is_cut = str(error).startswith(("no element found", "unclosed token"))
            advice = "It is cut short. " * is_cut + "Export it afresh."
            raise BadInput(f"{file} is not valid XML: {error}. {advice}") from None
        limits.check_rows(file, held // ELEMENTS_PER_POINT, "points or more")
        yield from ended
        ended.clear()


def words_of(element: Element | None) -> str:
    return " ".join((element.text or "").split()) if element is not None else ""
