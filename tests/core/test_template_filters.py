from rhaweb.core.templatetags.rhaweb import percentile, unbroken


def test_a_percentile_is_never_rounded_up_to_a_threshold():
    assert [percentile(value) for value in (94.96, 95, 98.7, 99.9999)] == ["94.9", "95.0", "98.7", "99.9"]


def test_a_number_with_an_exponent_stays_on_one_line_and_text_stays_text():
    assert unbroken("<b> 3.1e-6 cm²") == '&lt;b&gt; <span class="nowrap">3.1e-6</span> cm²'
