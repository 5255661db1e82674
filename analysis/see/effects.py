"""The single-event effects: how each is spelt, and what follows from its name."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Effect:
    """`spellings` is a pattern for the effect's names other than its abbreviation.

    `per_bit` is None for an effect that is per device until someone says that it is per bit. `has_rate` is false
    where a tilt does not raise the LET: only runs at normal incidence count, and no rate method is accepted.
    """

    name: str
    meaning: str
    spellings: str = ""
    per_bit: bool | None = False
    destructive: bool = False
    has_rate: bool = True


_LATCH_UP = r"latch(?:[ -]?up|e[sd](?:[ -]up)?)?"
_BIT_ERROR = r"(?:upset|error|flip)"

UNKNOWN = Effect("", "", per_bit=None)
# The strictest first, since a name that holds several effects takes the rules of the first.
EFFECTS = (
    Effect("SEB", "burnout", r"burn(?:t|ed)?[ -]?out|SEBO|SE-B", destructive=True, has_rate=False),
    Effect(
        "SEGR",
        "gate rupture",
        r"gate[ -]?(?:oxide )?(?:rupture|breakdown|damage)|SEGD|SE-GR",
        destructive=True,
        has_rate=False,
    ),
    Effect(
        "SEDR", "dielectric rupture", r"(?:dielectric[ -]?|oxide[ -]?)?rupture", destructive=True, has_rate=False
    ),
    Effect("SEL", "latch-up", rf"{_LATCH_UP}|SELU|(?-i:LU)", destructive=True),
    # It often recovers, but it can leave latent damage.
    Effect("micro-SEL", "micro latch-up", rf"(?:micro|[uμ])[ -]?(?:SEL|{_LATCH_UP})", destructive=True),
    Effect("SESB", "snapback", r"snap[ -]?back", destructive=True),
    Effect("SEFI", "functional interrupt", r"function(?:al)?[ -]?(?:interrupt(?:ion)?|upset)"),
    Effect("SET", "transient", r"[AD]SET|transient", per_bit=None),
    Effect("SHE", "stuck bit", r"stuck[ -]?bit", per_bit=True),
    Effect("MBU", "multiple-bit upset", rf"multi(?:ple)?[ -]?bit[ -]?{_BIT_ERROR}", per_bit=True),
    Effect("MCU", "multiple-cell upset", rf"multi(?:ple)?[ -]?cell[ -]?{_BIT_ERROR}", per_bit=True),
    Effect("SBU", "single-bit upset", rf"single[ -]?bit[ -]?{_BIT_ERROR}", per_bit=True),
    Effect("SEU", "upset", rf"bit[ -]?{_BIT_ERROR}|upset", per_bit=True),
)

_ANY = re.compile(
    r"(?<![a-z])(?:single[ -]?event[ -]?)?(?:"
    + "|".join(f"({effect.name}|{effect.spellings})" for effect in EFFECTS)
    + r")s?(?![a-z])",
    re.I,
)
_COUNTING = re.compile(
    r"#|\b(?:number|no|nr|num|n|of|count|counts|events?|errors?|total|observed)\b|[^\w\s>-]", re.I
)
# A latch is a storage cell too, as in "Octal latch" or "Latch upsets".
_A_CIRCUIT = re.compile(r"latch(?:e[sd])?", re.I)
# Beside these words, "upset" or "MCU" is not of a bit.
_OF_A_DEVICE = re.compile(
    r"\b(?:reset|reboot|restart|hang|halt|stall|freez|crash|lock[ -]?up|watchdog|power[ -]?cycl|POR\b|"
    r"current|destruct|device|system|function)",
    re.I,
)
# With @ for each known effect: one that is counted together with something else, as in "SEU + hard failures".
_JOINED = r"(?: ?[+&/] ?| and | or )"
_WITH_ANOTHER = re.compile(rf"@{_JOINED}(?!bit|word)[a-z]|(?<!single)(?<=[a-z]){_JOINED}@", re.I)


def mentions(text: str, *, in_prose: bool = False) -> list[tuple[str, Effect]]:
    """Each effect that the text names, with the words that name it. In prose, a latch is never a latch-up."""
    plain = _plain(text)
    found = [(each[0], EFFECTS[(each.lastindex or 1) - 1]) for each in _ANY.finditer(plain)]
    has_more_words = in_prose or bool(_other_words(plain)) or "error" in plain.lower() or len(found) > 1
    return [(words, effect) for words, effect in found if not (has_more_words and _A_CIRCUIT.fullmatch(words))]


@lru_cache(maxsize=4096)
def effect_of(text: str) -> Effect:
    """The effect whose rules hold for this name: the strictest that it mentions, or else UNKNOWN."""
    found, plain = dict(mentions(text)), _plain(text)
    effect = min(found.values(), key=EFFECTS.index, default=UNKNOWN)
    marked = _ANY.sub(lambda each: "@" if each[0] in found else each[0], plain)
    return UNKNOWN if effect.per_bit and (_OF_A_DEVICE.search(plain) or _WITH_ANOTHER.search(marked)) else effect


@lru_cache(maxsize=4096)
def effect_named(text: str) -> str:
    """The usual abbreviation for "latch-ups" or "# of SEUs". A name that says more than that is kept."""
    plain = _plain(text)
    is_one_effect = len({each.lastindex for each in _ANY.finditer(plain)}) == 1
    found = mentions(text)
    return found[0][1].name if found and is_one_effect and not _other_words(plain) else text


def effect_key(text: str) -> str:
    """Equal for all spellings of one name."""
    return " ".join(effect_named(text).casefold().split())


def _plain(text: str) -> str:
    """As separate words, whatever joins them in "n_SEL", "NumSEL", "SELcount" or "S.E.L."."""
    text = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", text)).replace("_", " ")
    text = re.sub(
        r"(?<![A-Za-z])(?:[A-Za-z]\.){2,}[A-Za-z](?![A-Za-z])", lambda dots: dots[0].replace(".", ""), text
    )
    return " ".join(
        re.sub(r"(?<=[a-z])(?=[A-Z]{2})|(?<=[Nn]um)(?=[A-Z])|(?<=[A-Z])(?=[Cc]ount)", " ", text).split()
    )


def _other_words(plain: str) -> str:
    return _COUNTING.sub(" ", _ANY.sub(" ", plain)).strip(" -")
