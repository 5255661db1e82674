"""What kind of part it is, and the words that suggest each kind."""

import re

CATEGORIES = {
    "amplifier": "Amplifier",
    "comparator": "Comparator",
    "reference": "Voltage reference",
    "regulator": "Regulator",
    "converter": "Converter",
    "interface": "Interface",
    "logic": "Logic",
    "memory": "Memory",
    "processor": "Processor",
    "fpga": "FPGA",
    "oscillator": "Oscillator",
    "rf": "RF",
    "sensor": "Sensor",
    "other_ic": "Other IC",
    "bipolar_transistor": "Bipolar transistor",
    "zener": "Zener diode",
    "power_transistor": "Power transistor",
    "diode": "Diode",
    "optocoupler": "Optocoupler",
    "light_source": "LED or laser",
    "photodetector": "Photodetector",
    "image_sensor": "Image sensor",
    "passive": "Passive",
    "mechanical": "Mechanical",
}

# The first match stands. Circuits come before the discrete parts that they drive or are made of, and passives last,
# since a wrong proposal there would excuse a part from a hazard.
_WORDS = {
    "image_sensor": r"image sensor|imager|ccd|camera|active pixel",
    "optocoupler": r"opto ?(?:coupler|isolat\w+)|photo ?coupler|solid state relay",
    "fpga": r"fpga|cpld|gate array",
    "processor": r"micro ?(?:controller|processor|computer)|mcu|mpu|cpu|dsp|processor|soc",
    "memory": r"memory|(?:s|d|sd|m|f|fe|re|nv|nvs)?ram|(?:e|ee)?prom|nand flash|nor flash|"
    r"flash(?! (?:adc|a/d|conv))|ddr\d",
    "rf": r"rf|lna|mmic|radio|mixer|lora|gps|gnss",
    "converter": r"adc|dac|a/d|d/a|dc ?/?dc|converter",
    "regulator": r"ldo|regulator|reg|buck|boost|pwm|point of load|charger|charge pump",
    "comparator": r"comparator",
    "amplifier": r"op ?amp|in ?amp|amplifier|(?<!\d )amp",
    "reference": r"(?:voltage|precision|shunt|bandgap|\d ?v) ref(?:erence)?|vref|^reference$",
    "interface": r"transceiver|lvds|rs ?(?:232|422|485)|line (?:driver|receiver)|interface|phy|uart|level shifter",
    "oscillator": r"oscillator|[tov]cxo|pll|clock generator",
    "logic": r"logic(?! level)|n?(?:and|or) gate|nand|xor|flip ?flop|inverter|buffer|"
    r"shift register|counter|latch(?! ?up)",
    "sensor": r"sensor|gyro(?:scope)?|accelerometer|magnetometer|imu",
    "other_ic": r"ic|asic|driver|controller|supervisor|watchdog|monitor|multiplexer|mux|timer|"
    r"(?:analog|load) switch|digital|active|switched|electronic|module",
    "photodetector": r"photo ?(?:diode|transistor|detector|cell|resistor)|solar cell",
    "light_source": r"led|laser|vcsel|light emitting",
    "power_transistor": r"(?:power |[np] ?)?mos ?fet|hexfet|igbt|hemt|e?gan(?: ?fet)?(?! diode)|"
    r"sic (?:j?fet|transistor)",
    "bipolar_transistor": r"npn|pnp|bjt|bipolar transistor|darlington",
    "zener": r"zener|tvs",
    "diode": r"diode|schottky|rectifier",
    "passive": r"res|cap|resistor|capacitor|inductor|choke|ferrite|bead|transformer|thermistor|fuse",
    "mechanical": r"connector|header|socket|test ?point|jumper|harness|screw|nut|washer|bolt|bracket|stand ?off|"
    r"spacer|heat ?sink|hole",
}
_PATTERNS = {name: re.compile(rf"\b(?:{words})s?\b", re.I) for name, words in _WORDS.items()}

INERT = ("passive", "mechanical")
DISCRETE = ("bipolar_transistor", "zener", "power_transistor", "diode", "light_source", "photodetector")
_DRIVEN = re.compile(r"\b(?:mos ?fet|igbt|gan|led|laser|diode) (?=driver|controller)", re.I)
_SEMICONDUCTOR = re.compile(
    r"\b(?:transistor|j?fet|(?:bi)?cmos|bipolar|semiconductor|receiver|transmitter)s?\b", re.I
)
_A_PASSIVES_VALUE = re.compile(r"\d+(?:\.\d+)? ?(?:[kR]\d*|[kM]?(?:Ω|ohms?)|[pnuµ]F|[nuµm]H)\b(?! ?x)", re.I)


def is_inert(*texts: str, by_designator: bool | None = None) -> bool:
    """Whether the designators or the words show a passive or mechanical part, and nothing shows another."""
    proposed = {proposed_category(text, even_if_in_doubt=True) for text in texts} - {""}
    if by_designator is False or proposed.difference(INERT) or any(map(_SEMICONDUCTOR.search, texts)):
        return False
    return bool(by_designator or proposed or any(_A_PASSIVES_VALUE.match(text.strip()) for text in texts))


def proposed_category(*texts: str, even_if_in_doubt: bool = False) -> str:
    """From words such as "Op-Amp" or "LDO", in the first text that has any. Empty where none does.

    It is also empty where they name both a circuit and a discrete part, whose hazards differ.
    """
    for text in texts:
        plain = " ".join(re.sub("[-_‐-―]", " ", text[:1000]).split())
        named = (
            name for name, label in CATEGORIES.items() if plain.lower() in (label.lower(), name.replace("_", " "))
        )
        plain = _DRIVEN.sub("", plain)
        found = list(named) or [name for name, one in _PATTERNS.items() if one.search(plain)]
        if found:
            is_in_doubt = found[0] not in (*DISCRETE, "optocoupler", "image_sensor") and set(found) & set(DISCRETE)
            return "" if is_in_doubt and not even_if_in_doubt else found[0]
    return ""
