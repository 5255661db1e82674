import pytest

from rhaweb.cli.stack_room import with_stack_room

CALLS = 500


def page_faults_of_a_loop(depth, usage):
    if depth:
        return page_faults_of_a_loop(depth - 1, usage)
    before = usage().ru_minflt
    for _ in range(CALLS):
        usage()
    return usage().ru_minflt - before


def test_no_depth_of_a_request_maps_memory_at_every_call():
    resource = pytest.importorskip("resource", reason="only Unix counts page faults")

    def usage():
        return resource.getrusage(resource.RUSAGE_SELF)

    roomy = with_stack_room(page_faults_of_a_loop)
    assert max(roomy(depth, usage=usage) for depth in range(600)) < CALLS / 2


def test_an_error_passes_through():
    with pytest.raises(ValueError, match="invalid literal"):
        with_stack_room(int)("krad")
