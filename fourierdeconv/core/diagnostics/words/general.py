"""Words for what can happen in any step."""

from ..record import Wording

WORDS: dict[str, Wording] = {
    "text": "{text}",
    "invalid_input": "{text}",
    "unreadable_file": "{text}",
    "repeated_points": "The {dim} axis holds {position:g} more than once. Repeated points were averaged.",
}
