"""Reference designators, grouped as in "R1, R2 R5-R8"."""

import re

_ONE = re.compile(r"[A-Za-z_$#]{1,8}\d{1,6}[\w.]{0,12}|[A-Za-z]{1,4}\?")
_RANGE = re.compile(r"([A-Za-z_$]{1,8})(\d{1,6})-(?:\1)?(\d{1,6})")
_DASH = re.compile(r"(?<=\d) ?(?:[-–—~]|\.{2,3}|…| to ) ?")
_LONGEST_RANGE = 1000
_ACTIVE = re.compile(r"(?:U|IC|Q|D|CR|VR|LED)\d+[A-Z]?", re.I)
# Resistors, capacitors, inductors, ferrites, fuses, connectors, switches, test points and hardware.
_PASSIVE = re.compile(r"(?:R|RN|RT|C|L|FB|F|J|JP|P|CN|SW|TP|H|MH|MP|FID|LOGO)\d+", re.I)


def designators(text: str) -> list[str]:
    """Each one, with ranges spelt out."""
    found: list[str] = []
    for word in filter(None, re.split(r"[,;\s]+", _DASH.sub("-", text))):
        span = _RANGE.fullmatch(word)
        if span and 0 < int(span[3]) - int(span[2]) < _LONGEST_RANGE:
            found += [f"{span[1]}{number}" for number in range(int(span[2]), int(span[3]) + 1)]
        else:
            found.append(word)
    return found


def are_designators(text: str) -> bool:
    return bool(text) and all(map(_ONE.fullmatch, designators(text)))


def are_passive(text: str) -> bool:
    return bool(text) and all(map(_PASSIVE.fullmatch, designators(text)))


def says_passive(text: str) -> bool | None:
    """None where the designators are neither a passive's nor a semiconductor's."""
    return True if are_passive(text) else False if any(map(_ACTIVE.fullmatch, designators(text))) else None
