"""A simulated test house's long PDF report: a cover, contents, a page for each parameter and group, and a plot."""

import io

from reportlab.pdfgen.canvas import Canvas

# Name, unit, limits, value before irradiation, and drift for each krad of a biased unit past 10 krad.
PARAMETERS = [
    ("F", "ppm", -1.0, 1.0, 0.02, 2.5),
    ("Icc", "mA", None, 9.0, 6.0, 0.4),
    ("Dc", "%", 45.0, 55.0, 50.0, -0.3),
    ("VOH", "V", 2.9, None, 3.2, -0.001),
]
GROUPS = {"Bias1": [0, 10, 20, 30, 50], "Bias2": [0, 10, 20, 30, 50], "OFF": [0, 10, 20, 30, 50, 75, 100]}
ANNEALS = ["24h/25°C", "168h/100°C"]
UNITS = range(2, 7)
DEAD_AT_KRAD = 50


def drift_per_krad(parameter, group, unit):
    return 0 if group == "OFF" else parameter[5] * (1 + unit / 20) * (1.2 if group == "Bias2" else 1)


def reading(parameter, group, unit, dose):
    return round(parameter[4] + unit / 1000 + drift_per_krad(parameter, group, unit) * max(dose - 10, 0), 3)


class Pages:
    def __init__(self):
        self.buffer = io.BytesIO()
        self.canvas, self.number = Canvas(self.buffer, pagesize=(900, 700)), 0

    def page(self, *rows):
        self.number += 1
        canvas = self.canvas
        canvas.setFont("Helvetica", 8)
        head = [["", "", "SIMULATED DOSE REPORT", "", "", "Ref: SIM/TE/7/XO/1/2024 Date: May 6th, 2024"]]
        for line, row in enumerate([*head, [], *rows]):
            for column, cell in enumerate(row):
                canvas.drawString(30 + 82 * column, 670 - 14 * line, str(cell))
        canvas.drawString(300, 25, "Simulated Test House, 1 Example Road")
        canvas.drawString(800, 25, f"A-{self.number}")
        canvas.showPage()


def results(parameter, group):
    name, unit, low, high = parameter[:4]
    doses = GROUPS[group]
    header = ["", *(f"{dose}krad(Si)" for dose in doses), *ANNEALS]
    limits = " ".join(f"{side} = {end}" for side, end in (("Min", low), ("Max", high)) if end is not None)
    table = [["N° 1 (Ref)", *(f"{parameter[4] + len(doses) / 1000:.3f}" for _ in header[1:])]]
    for serial in UNITS:
        steps = [*doses, doses[-1], 10]
        dead = [group != "OFF" and dose >= DEAD_AT_KRAD for dose in steps]
        cells = [f"{reading(parameter, group, serial, dose):.3f}" for dose in steps]
        table.append(
            [f"N° {serial} ({group})", *("Not Measurable*" if d else c for d, c in zip(dead, cells, strict=True))]
        )
    deltas = [
        [row[0], "---", *("NaN" if "*" in cell else f"{float(cell) - float(row[1]):.3E}" for cell in row[2:])]
        for row in table
    ]
    deltas += [[f"{label} ({group})", *deltas[-1][1:]] for label in ("Average", "s", "Average+3s")]
    titles = [[f"1. {name}"], ["Ta = 25°C ; Vcc = 3.3V"], [f"{name} . ({unit})", "", limits]]
    return [*titles, header, *table, ["* No output."], [f"Delta [{name}]"], header, *deltas]


def long_report():
    pages = Pages()
    pages.page(["Rev.", "Change", "Date"], [0, "First issue", "May 2nd, 2024"], [1, "Plots added", "May 6th, 2024"])
    pages.page(
        ["Type :", "SIM-XO40"],
        ["Manufacturer :", "Simco"],
        ["Sample size :", "15 irradiated samples and 1 reference"],
        ["Level for measurement ( krad(Si)) :", "", "", *GROUPS["OFF"]],
        ["Dose rate ( krad(Si)/h) :", "", "0.36"],
        ["Annealing 100°C :", "", "168 hours"],
    )
    pages.page(
        ["PARAMETERS", "", "SYMBOLS", "TEST CONDITIONS"], *([f"Quantity {p[0]}", "", p[0]] for p in PARAMETERS)
    )
    pages.page(
        ["Serial Number", "Control", "Sample Devices"], *([label, 1, 7, 8, 9] for label in ("Mark", "Marking"))
    )
    for group in GROUPS:
        pages.page(
            ["Contents :"],
            *([at, each[0], ". " * 20, "", "", "", "", f"B-{at}"] for at, each in enumerate(PARAMETERS, 1)),
        )
        for parameter in PARAMETERS:
            pages.page(*results(parameter, group))
    pages.page(["Output waveform"], *(["", volts / 2] for volts in range(7, -1, -1)), ["", 0, 20, 40, 60, 80, 100])
    pages.canvas.save()
    return pages.buffer.getvalue()
