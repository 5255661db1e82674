"""Results that several tests need, computed once in each process. Not for a test of the computation itself."""

import hashlib
import io
import pickle

_results = {}


def _key(function, *inputs):
    """A hash of every value in full, which `repr` would not give for arrays."""
    pickler = pickle.Pickler(written := io.BytesIO())
    # Otherwise equal values are written differently when some of them are one object.
    pickler.fast = True
    pickler.dump(inputs)
    return function, hashlib.sha256(written.getvalue()).digest()


def _once(key, compute):
    """Each caller gets a copy, so that no test can change another's result."""
    if key not in _results:
        _results[key] = pickle.dumps(compute())
    return pickle.loads(_results[key])


def remembered(function):
    return lambda *inputs: _once(_key(function, *inputs), lambda: function(*inputs))


def remembered_sampler(method):
    """For a model's method whose last arguments are a generator and a progress report."""

    def sample(*arguments):
        *inputs, rng, _progress = arguments
        key = _key(method, *inputs, rng.bit_generator.state)
        draws, rng.bit_generator.state = _once(key, lambda: (method(*arguments), rng.bit_generator.state))
        return draws

    return sample
