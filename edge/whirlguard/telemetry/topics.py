"""Topic names: `whirlguard/<rig name>/<leaf>`."""

from urllib.parse import unquote

ROOT = "whirlguard"

_ESCAPES = {ord(char): f"%{ord(char):02X}" for char in "%/+#"}
_LEAVES = {
    "window": "window",
    "trip": "event",
    "finding": "event",
    "summary": "summary",
    "sweep": "sweep",
    "cycle": "sweep",
    "pass": "sweep",
    "health": "health",
    "command": "reply",
}


def level(rig_name: str) -> str:
    """A name as one topic level, whatever separators and wildcards it holds."""
    return rig_name.translate(_ESCAPES)


def topic(rig_name: str, leaf: str) -> str:
    return f"{ROOT}/{level(rig_name)}/{leaf}"


def leaf_for(record_type: str) -> str:
    return _LEAVES.get(record_type, "notice")


def split(full_topic: str) -> tuple[str, str] | None:
    """The rig's name and the leaf, or None for a topic that is not ours."""
    parts = full_topic.split("/")
    if len(parts) != 3 or parts[0] != ROOT or not parts[1]:
        return None
    return unquote(parts[1]), parts[2]
