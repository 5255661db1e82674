from django.db import migrations, models


def say_what_each_flag_stops(apps, schema_editor):
    flags = apps.get_model("analyses", "Flag").objects
    flags.filter(standing="out_of_family").exclude(code="odd_lot").update(stops="family")
    harder = [flag.pk for flag in flags.filter(code="odd_lot") if set(flag.sizes) == {"hard"}]
    flags.filter(pk__in=harder).update(stops="nothing")


class Migration(migrations.Migration):

    dependencies = [
        ('analyses', '0002_flags'),
    ]

    operations = [
        migrations.CreateModel(
            name='AdoptedMethod',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(max_length=40, unique=True)),
                ('version', models.PositiveIntegerField()),
            ],
        ),
        migrations.AddField(
            model_name='flag',
            name='stops',
            field=models.CharField(choices=[('nothing', 'No waiver'), ('part', "Its part's"), ('family', "Its family's")], default='part', help_text='Whose similarity waivers it stops while open.', max_length=20),
        ),
        migrations.AddField(
            model_name='run',
            name='method_version',
            field=models.PositiveIntegerField(default=1, help_text="Each kind's moves when its numbers do."),
        ),
        migrations.RunPython(say_what_each_flag_stops, migrations.RunPython.noop),
    ]
