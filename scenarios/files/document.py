"""YAML 1.2 text to plain data, with the line of every key."""

import io
import json
import re
import warnings
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.representer import RoundTripRepresenter, SafeRepresenter

from scenarios.errors import InputError, Key, key_text

_MAX_DEPTH = 30
_MAX_VALUES = 500_000  # with aliases written out
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_INDENT_AND_KEY = re.compile(r"^[ \xa0]*(?:-[ \xa0]+)?(?:[\w.]+:[ \xa0]*)?", re.MULTILINE)
_QUOTED_PATH = re.compile(r'''(\b(?:file|source)["']?[ \t]*:[ \t]*)"([^"\n]{0,1000})"''')


class Document(NamedTuple):
    data: Any
    lines: dict[Key, int]
    blanks: list[Key]  # keys with nothing after them, not even `null`


class _Representer(RoundTripRepresenter):
    """Writes `null`, as a key with nothing after it is taken for a slip."""


_Representer.add_representer(type(None), SafeRepresenter.represent_none)


class _Constructor(SafeConstructor):
    """Leaves dates as text, so that the schema can name an impossible one."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def _yaml() -> YAML:
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    return yaml


def parse(text: str, name: str) -> Document:
    lines: dict[Key, int] = {}
    blanks: list[Key] = []
    text = _QUOTED_PATH.sub(_as_meant, _unpasted(text))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if (root := _yaml().compose(text)) is not None:
                lines[()] = root.start_mark.line + 1
                _note_lines(root, (), lines, blanks, name)
            # Through JSON, so that an override of one group does not reach another that shares an alias with it.
            return Document(json.loads(json.dumps(_yaml().load(text))), lines, blanks)
    except MarkedYAMLError as error:
        mark = error.context_mark if "flow" in str(error.context) else error.problem_mark
        raise InputError(
            f"{name}:{mark.line + 1 if mark else 1}: this is not valid YAML: {error.problem}. "
            "Check brackets and quotes, and indent with spaces, not tabs."
        ) from None
    except InputError:
        raise
    except (YAMLError, RecursionError, TypeError, ValueError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{name}: this cannot be read as YAML: {cause}. Use plain text, numbers and lists.") from None


def _unpasted(text: str) -> str:
    """Text that was copied from a web page has code fences, and no-break spaces where YAML needs plain ones."""
    return _INDENT_AND_KEY.sub(lambda start: start[0].replace("\xa0", " "), _CODE_FENCE.sub("", text))


def _as_meant(path: re.Match[str]) -> str:
    """In double quotes, YAML would read the backslashes of a Windows path as line ends and tabs."""
    if "\\" not in re.sub(r"\\(?:[\\/]|u[0-9a-fA-F]{4}|x[89a-fA-F][0-9a-fA-F]|$)", "", path[2]):
        return path[0]
    return path[1] + json.dumps(path[2], ensure_ascii=False)


def _note_lines(node: Node, key: Key, lines: dict[Key, int], blanks: list[Key], name: str) -> None:
    if len(key) > _MAX_DEPTH or len(lines) > _MAX_VALUES:
        raise InputError(
            f"{name}:{lines[key]}: the file is nested more than {_MAX_DEPTH} deep, or has more than {_MAX_VALUES:,} "
            "values. Look for aliases that repeat each other."
        )
    children: list[tuple[str | int, Node, Node]] = []
    if isinstance(node, MappingNode):
        children = [(str(label.value), label, value) for label, value in node.value]
    elif isinstance(node, SequenceNode):
        children = [(index, value, value) for index, value in enumerate(node.value)]
    elif isinstance(node, ScalarNode) and node.value == "" and not node.style:
        blanks.append(key)
    for part, label, value in children:
        child, line = (*key, part), label.start_mark.line + 1
        if child in lines:
            raise InputError(
                f"{name}:{line}: {key_text(child)} is also given on line {lines[child]}. Keep one of them."
            )
        lines[child] = line
        _note_lines(value, child, lines, blanks, name)


def dump(data: Any) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.Representer = _Representer
    yaml.width = 4096
    yaml.dump(data, text)
    return text.getvalue()
