from tests import interface


def test_the_interface_is_what_was_promised():
    current, promised = interface.current(), interface.promised()
    assert sorted(promised - current) == [], "programs rely on these, so they must stay"
    assert sorted(current - promised) == [], "list these with `python -m tests.interface`"
