"""Gives each report the key by which a copy of its test is found."""

from django.db import migrations, models

from rhaweb.formats.same_test import key_of

NUMBERS = (
    ("Reading", "dut__report", ("value",)),
    ("Unit", "report", ("failure_low_krad", "failure_high_krad")),
    ("Summary", "report", ("mean",)),
    ("BeamRun", "report", ("fluence", "events")),
)


def add_keys(apps, editor):
    def rows(model):
        return apps.get_model("reports", model).objects.using(editor.connection.alias)

    for pk in list(rows("Report").values_list("pk", flat=True)):
        tables = (rows(model).filter(**{owner: pk}).values_list(*columns) for model, owner, columns in NUMBERS)
        key = key_of(number for table in tables for row in table for number in row)
        rows("Report").filter(pk=pk).update(key=key)


class Migration(migrations.Migration):
    dependencies = [("reports", "0003_search_indexes")]

    operations = [
        migrations.AddField(
            model_name="report",
            name="key",
            field=models.CharField(
                blank=True, editable=False, help_text="Of its measured values, to find copies by.", max_length=64
            ),
        ),
        migrations.AddIndex(model_name="report", index=models.Index(fields=["key"], name="reports_report_key")),
        migrations.RunPython(add_keys, migrations.RunPython.noop),
    ]
