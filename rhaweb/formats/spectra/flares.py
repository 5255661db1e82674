"""Whether a file's own words say that its spectrum is of a solar flare, which is no mission average."""

import re

UNNAMED = "solar particle event"

_WORST = re.compile(
    r"worst[ -]?(?:case )?(?:1 |one )?(week|day|hour)|(?:worst|peak)[ -]?(?:case )?(5|five)[ -]?min"
)
_FLARE = re.compile(r"flare|solar[ -](?:energetic[ -])?(?:particle|proton)[ -]event|\bspe\b|\boct\w*\.? ?(?:19)?89")
_DENIED = re.compile(r"\b(?:no|not|non|without|exclud\w+)\b[^,;.]*|[^,;.]*(?:[:=] ?(?:no|none|off)|excluded)\b")


def flare_named(text: str) -> str:
    """Such as "worst day". Empty if the text names none, or only says that there is none."""
    said = " ".join(_DENIED.sub(" ", line[:300]) for line in text.lower().replace("_", " ").splitlines())
    if worst := _WORST.search(said):
        return f"worst {worst[1] or '5 minutes'}"
    return UNNAMED if _FLARE.search(said) else ""
