"""From an ordering number to a part in the catalogue."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator

from rhaweb.catalog.models import Alias, Part

_SHORTEST_STEM = 4
_LOOKALIKES = str.maketrans("oil", "011")
_LONGEST_PREFIX = 6


class Catalogue:
    """Every part's number, loaded once for a whole list."""

    def __init__(self) -> None:
        rows = list(Part.objects.values_list("key", "pk", "manufacturer", "manufacturer__name"))
        self._ids, aliases = {key: pk for key, pk, *_ in rows}, defaultdict(list)
        known = Alias.objects.filter(record_type__in=("part", "manufacturer")).exclude(spelling="")
        for record_type, pk, key in known.values_list("record_type", "record_id", "spelling"):
            if record_type == "part":
                self._ids[key] = pk
            else:
                aliases[pk].append(key)
        self._manufacturers = {pk: (name or "", *aliases.get(owner, ())) for _, pk, owner, name in rows}
        self._by_look = {key.translate(_LOOKALIKES): pk for key, pk in self._ids.items()}
        self._keys = sorted(self._ids)

    def exact(self, number: str, manufacturer: str = "") -> int | None:
        """The same number but for case and punctuation. Another manufacturer's part is only a near match."""
        pk = self._ids.get(Part.key_of(number))
        names = self._manufacturers.get(pk or 0, ())
        return pk if any(_may_be_one_manufacturer(manufacturer, name) for name in names) else None

    def near(self, numbers: Iterable[str]) -> int | None:
        """The likeliest part for the first of `numbers` that resembles one."""
        return next((pk for number in numbers if number for pk in self._resembling(number) if pk), None)

    def _resembling(self, number: str) -> Iterator[int | None]:
        key = Part.key_of(number)
        yield self._ids.get(key)
        yield from map(self._ids.get, _stems(number))
        if _is_telling(key):
            yield self._by_look.get(key.translate(_LOOKALIKES))
            after = bisect_right(self._keys, key)
            longer = (other for other in self._keys[after : after + 50] if other.startswith(key))
            yield from (self._ids[other] for other in longer if not other[len(key)].isdigit())


def _stems(number: str) -> list[str]:
    """The number less a prefix (JANTXV) or a suffix (AJ/883), longest first. OP27 is no stem of OP270."""
    text = number[:60]
    letters = len(re.split(r"[^A-Za-z]", text, maxsplit=1)[0])
    starts = {0, *range(min(letters, _LONGEST_PREFIX) + 1), *(gap.end() for gap in re.finditer(r"[\W_]+", text))}
    ends = [end for end in range(1, len(text) + 1) if not re.match(r"\d\.?\d", text[end - 1 : end + 2])]
    keys = (Part.key_of(text[start:end]) for start in sorted(starts) for end in ends if end > start)
    return sorted(filter(_is_telling, dict.fromkeys(keys)), key=len, reverse=True)


def _is_telling(key: str) -> bool:
    return len(key) >= _SHORTEST_STEM and not key.isalpha()


def _may_be_one_manufacturer(listed: str, recorded: str) -> bool:
    """Such as Analog Devices, Analog Devices Inc. and ADI."""
    short, long = sorted((listed, recorded), key=len)
    key, initials = Part.key_of(short), "".join(word[0] for word in re.findall(r"\w+", long.casefold()))
    return (
        not short
        or Part.key_of(long).startswith(key)
        or (len(initials) > 1 and key[:2] == initials[:2] and len(key) < 5)
    )
