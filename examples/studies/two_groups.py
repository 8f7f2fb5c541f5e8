"""Three tests that two groups have the same location."""

from scipy import stats


def samples(rng, errors, shift=0.0, sizes=(20, 20), sd=1.0):
    """`errors` is a symmetric distribution, and `sd` the spread of the second group beside the first's."""
    first, second = (errors.rvs(size, random_state=rng) / errors.std() for size in sizes)
    return (first, shift + sd * second), {"shift": shift}


def t_test(data, pooled=True):
    return stats.ttest_ind(data[1], data[0], equal_var=pooled)


def rank_sum(data):
    return stats.mannwhitneyu(data[1], data[0])
