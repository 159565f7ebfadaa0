import numba
import numpy as np
from scipy import stats

from model.kernel import streams
from model.kernel.intrinsics import LANES


def numpy_words(state, count):
    generator = np.random.SFC64()
    generator.state = {**generator.state, "state": {"state": np.array(state, np.uint64)}}
    return generator.random_raw(count)


@numba.njit
def reseed(stream, replica, step):
    streams.reseed(stream, replica, step)


@numba.njit
def pairs(stream, m, n):
    streams.draw_pairs(stream, streams.BLOCK, m, n)
    return [(streams.first(stream, i), streams.second(stream, i)) for i in range(streams.BLOCK)]


@numba.njit
def singles(stream, bound, count):
    return [streams.below(stream, bound) for _ in range(count)]


def seeded():
    stream = streams.new_stream([1, 2])
    reseed(stream, 3, 4)
    return stream


def test_splitmix_gives_its_published_outputs():
    output = numba.njit(lambda index: streams.splitmix(np.uint64(1234567), index))
    assert [output(0), output(1)] == [6457827717110365317, 3203168211198807973]


def test_single_draws_are_numpys_sfc64():
    stream = seeded()
    expected = numpy_words(stream.single, 100) >> np.uint64(33)
    assert singles(stream, 2**31, 100) == expected.tolist()


def test_each_lane_is_numpys_sfc64():
    stream = seeded()
    states = stream.lanes.reshape(4, LANES).T
    words = np.transpose([numpy_words(s, 2 * streams.BLOCK // LANES) for s in states]).ravel()
    drawn = pairs(stream, 2**31, 2**30) + pairs(stream, 2**31, 2**30)
    assert drawn == [(word % 2**32 >> 1, word >> 34) for word in words.tolist()]


def test_bounded_draws_have_no_bias():
    # Without rejection, this bound would make multiples of 3 twice as likely as the rest.
    bound, stream = 3 * 2**30, seeded()
    blocks = np.concatenate([pairs(stream, bound, bound) for _ in range(10)])
    for sample in *blocks.T, singles(stream, bound, 5000):
        assert stats.chisquare(np.bincount(np.array(sample, np.int64) % 3)).pvalue > 1e-3
